// Takes the trial, and sets up the solve for the next direction. That begins as the way that the pins have to go.

#import physics/svd
#import solver/nodal/corners
#import solver/nodal/krylov
#import solver/nodal/members

@bind var<storage> state: NodalState;
@bind var<storage, read_write> nodes: array<Node>;
@bind var<storage> displacements: array<vec4f>;
@records(write) preconditioned: Preconditioned;
@records(write) block_inverses: BlockInverse;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let mass_weight = mass_weight_of(group.x) + inputs.shift;
    let wanted = state.search.phase == SOLVE;
    let share = state.search.share;
    let has_touches = state.search.touches > 0u;
    var moment = mat3x3f();
    for (var place = lane; place < select(0u, MEMBERS, wanted); place += LANES) {
        let m = member(group.x, place);
        let v = m.vertex;
        if m.mass > 0.0 {
            let step = nodes[v].step + share * nodes[v].direction;
            var to_go = select(vec3f(0.0), nodes[v].goal - step, m.pin >= 0);
            nodes[v].step = step;
            nodes[v].direction = to_go;

            // Every direction has held all that was left of a jump. Iteration 0 adds the rest to the next one.
            if JUMPING && m.pin == FREE {
                to_go = (1.0 - share) * nodes[v].goal;
                nodes[v].goal = to_go;
            }

            let touch = touch_block(v, has_touches);
            let touched = f32(trace(touch) > 0.0);
            let diagonal = sum_corners(m.first, m.end) + diagonal_of(touch) + m.mass * mass_weight;
            let off = sum_corners(CORNERS + m.first, CORNERS + m.end) + off_diagonal_of(touch);
            let inverse = definite_inverse(symmetric(diagonal, off * IN_SPACE.zzx));
            let packed = mat2x3f(diagonal_of(inverse) * IN_SPACE, off_diagonal_of(inverse));
            krylov[v] = Krylov(-nodes[v].gradient, vec3f(0.0), vec3f(0.0), packed, mat2x3f(diagonal_of(touch), off_diagonal_of(touch)));
            set_preconditioned(v, Preconditioned(to_go, touched));
            set_block_inverses(v, BlockInverse(packed[0], touched, packed[1]));
            moment += outer(m.arm + displacements[v].xyz + step, m.arm);
        }
    }

    // The aggregate's rotation, by shape matching.
    var sum = mat3x3f(sum_lanes(moment[0].xyzz).xyz, sum_lanes(moment[1].xyzz).xyz, sum_lanes(moment[2].xyzz).xyz);
    sum *= 1.0 / max(largest(abs(sum[0]) + abs(sum[1]) + abs(sum[2])), TINY);
    let d = svd(sum - from_diagonal(IN_SPACE));
    if lane == 0u && wanted {
        aggregates[group.x].rotation = d.u * transpose(d.v);
    }
}
