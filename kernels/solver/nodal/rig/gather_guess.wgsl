// Gathers the secondary motion at which the guess would end.

#import solver/nodal/node
#import solver/nodal/rig/gather

@bind var<storage> nodes: array<Node>;
// See `begin`, and `solver/rig/pose`.
@records starts: vec3f;
@records rig_displacements: vec3f;

fn gathered(vertex: u32) -> vec3f {
    return rig_holds(vertex) * (starts(vertex) - rig_displacements(vertex) + nodes[vertex].direction);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    gather(group.x, true);
}
