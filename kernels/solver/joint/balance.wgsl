// Shifts all bodies alike, so that the step keeps their momentum to rounding. What Newton's method leaves of the gradient
// would else be a force from nowhere. It does nothing if anything outside of them may act. A workgroup per aggregate.

#import solver/nodal/members

@bind var<storage> state: NodalState;
@bind var<storage, read_write> nodes: array<Node>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    var sum = vec4f(0.0);
    for (var i = lane; i < AGGREGATES; i += LANES) {
        sum += aggregates[i].sums[0];
    }
    sum = sum_lanes(sum);

    let is_adrift = state.search.touches == 0u && state.search.converged != 0u;
    for (var place = lane; place < select(0u, MEMBERS, is_adrift); place += LANES) {
        let m = member(group.x, place);
        if m.mass > 0.0 {
            nodes[m.vertex].step -= sum.xyz / sum.w;
        }
    }
}
