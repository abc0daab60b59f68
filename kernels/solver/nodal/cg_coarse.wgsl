// Solves the coarse level for the product, a workgroup for each of its aggregates. That is linear, so the answers to
// the image and to the new residual follow as those vectors do, before `cg_update` has formed them.

#import solver/nodal/state

// Three columns of A⁻¹ between two aggregates: how a force, or else a torque, on one moves and turns the other.
// The turn by the third component is spread over the fourth words.
struct Compliance {
    shift_x: vec3f,
    turn_zx: f32,
    shift_y: vec3f,
    turn_zy: f32,
    shift_z: vec3f,
    turn_zz: f32,
    turn_x: vec3f,
    turn_y: vec3f,
}

@bind var<storage> state: NodalState;
// For each two of the first `COARSE` aggregates, that of the force and that of the torque.
@records coarse_inverse: array<Compliance, 2>;
@records coarse_loads: mat2x3f;
@records(write) coarse_motions: CoarseMotion;

// The shift and the turn by a `load`.
fn response(c: Compliance, load: vec3f) -> mat2x3f {
    let turn_z = vec3f(c.turn_zx, c.turn_zy, c.turn_zz);
    return mat2x3f(mat3x3f(c.shift_x, c.shift_y, c.shift_z) * load, mat3x3f(c.turn_x, c.turn_y, turn_z) * load);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let cg = state.cg;
    var partial = mat2x3f();
    for (var other = lane; other < select(0u, COARSE, cg.done == 0u); other += LANES) {
        let compliances = coarse_inverse(group.x * COARSE + other);
        let loads = coarse_loads(other);
        partial += response(compliances[0], loads[0]) + response(compliances[1], loads[1]);
    }
    var for_image = aggregates[group.x].rotation * mat2x3f(sum_lanes(partial[0].xyzz).xyz, sum_lanes(partial[1].xyzz).xyz);

    if lane == 0u && cg.done == 0u {
        var for_residual = mat2x3f();
        if cg.iteration > 1u {
            for_image += aggregates[group.x].for_image * cg.beta;
            for_residual = aggregates[group.x].for_residual;
        }
        for_residual -= for_image * cg.alpha;
        aggregates[group.x].for_image = for_image;
        aggregates[group.x].for_residual = for_residual;
        set_coarse_motions(group.x, CoarseMotion(for_residual[0], for_residual[1], aggregates[group.x].centre));
    }
}
