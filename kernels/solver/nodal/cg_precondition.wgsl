// Preconditions the residual r into z, and sums rᵀz and the part of zᵀHz that belongs to vertices.

#import solver/nodal/members
#import solver/nodal/residuals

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

// For each two of the first `COARSE` aggregates, that of the force and that of the torque.
@records coarse_inverse: array<Compliance, 2>;
@records coarse_residuals: mat2x3f;
@bind var<storage, read_write> state: NodalState;

// The shift and the turn by a `load`.
fn response(c: Compliance, load: vec3f) -> mat2x3f {
    let turn_z = vec3f(c.turn_zx, c.turn_zy, c.turn_zz);
    return mat2x3f(mat3x3f(c.shift_x, c.shift_y, c.shift_z) * load, mat3x3f(c.turn_x, c.turn_y, turn_z) * load);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let mass_weight = mass_weight_of(group.x) + inputs.shift;
    let running = state.cg.done == 0u;
    var partial = mat2x3f();
    for (var other = lane; other < select(0u, COARSE, running); other += LANES) {
        let compliances = coarse_inverse(group.x * COARSE + other);
        let loads = coarse_residuals(other);
        partial += response(compliances[0], loads[0]) + response(compliances[1], loads[1]);
    }
    let translation = sum_lanes(partial[0].xyzz).xyz;
    let spin = sum_lanes(partial[1].xyzz).xyz;

    let rotation = aggregates[group.x].rotation;
    var sums = vec2f(0.0);
    for (var place = lane; place < select(0u, MEMBERS, running); place += LANES) {
        let m = member(group.x, place);
        if m.mass > 0.0 {
            let residual = residuals(m.vertex);
            let inverse = block_inverses(m.vertex);
            let touch = touch_block(m.vertex, inverse.touched > 0.0);
            let rigid = rotation * (translation + cross(spin, m.arm));
            let z = (rigid + symmetric(inverse.diagonal, inverse.off_diagonal) * (residual - touch * rigid)) * IN_SPACE * f32(m.pin == FREE);
            set_preconditioned(m.vertex, Preconditioned(z, inverse.touched));
            sums += vec2f(dot(residual, z), dot(z, touch * z + m.mass * mass_weight * z));
        }
    }
    let sum = sum_lanes(sums.xyxy);
    if lane == 0u {
        aggregates[group.x].sums[0] = sum;
        if group.x == 0u {
            state.last_cg = state.cg;
        }
    }
}
