// Completes a new stiffness: the diagonal blocks, and where the vertices and the aggregates are, for the coarse level.

#import physics/svd
#import solver/nodal/courses
#import solver/nodal/members
#import solver/nodal/turns

@bind var<storage> state: NodalState;
@records couplings: Coupling;
// See `begin`.
@records rest_positions: vec3f;
@records(write) linearized: Linearized;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let is_due = renews_stiffness();
    let share = state.search.share;
    var moment = mat3x3f();
    var positions = vec4f(0.0);
    for (var place = lane; place < select(0u, MEMBERS, is_due); place += LANES) {
        let m = member(group.x, place);
        // A shift takes no force, so the blocks of a row sum to zero.
        var stiffness = mat3x3f();
        for (var slot = m.first_coupling; slot < m.end_coupling; slot++) {
            let coupling = couplings(slot);
            stiffness -= mat3x3f(coupling.by_x, coupling.by_y, coupling.by_z);
        }
        if m.mass > 0.0 {
            let displacement = starts(m.vertex) + trial_step(m.vertex, share);
            let position = rest_positions(group.x * MEMBERS + place) + displacement;
            set_linearized(m.vertex, Linearized(position, packed_block(stiffness)));
            moment += outer(m.arm + displacement, m.arm);
            positions += vec4f(position, 1.0);
        }
    }

    // The aggregate's rotation, by shape matching.
    var sum = mat3x3f(sum_lanes(moment[0].xyzz).xyz, sum_lanes(moment[1].xyzz).xyz, sum_lanes(moment[2].xyzz).xyz);
    sum *= 1.0 / max(largest(abs(sum[0]) + abs(sum[1]) + abs(sum[2])), TINY);
    let d = svd(sum - from_diagonal(IN_SPACE));
    positions = sum_lanes(positions);
    if lane == 0u && is_due {
        aggregates[group.x].rotation = d.u * transpose(d.v);
        aggregates[group.x].centre = positions.xyz / positions.w;
    }
}
