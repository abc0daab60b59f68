// Sums the net force that the end of the search leaves on each aggregate, and its inertia, for `balance`. Forces within
// the bodies and between them cancel over all, so it takes those of the mass terms alone.

#import solver/nodal/members

@bind var<storage> state: NodalState;
@bind var<storage> nodes: array<Node>;
// See `solver/nodal/begin`.
@records vertex_loads: vec3f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let mass_weight = mass_weight_of(group.x);
    var sum = vec4f(0.0);
    for (var place = lane; place < MEMBERS; place += LANES) {
        let m = member(group.x, place);
        let step = nodes[m.vertex].step + state.search.share * nodes[m.vertex].direction;
        sum += m.mass * vec4f(mass_weight * step - vertex_loads(m.vertex), mass_weight);
    }
    sum = sum_lanes(sum);
    if lane == 0u {
        aggregates[group.x].sums[0] = sum;
    }
}
