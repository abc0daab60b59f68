// Copies a body's state from the joint solver into its own buffers.

#import solver/nodal/node

// As in `enter`.
@bind var<storage> lodging: vec2u;
@bind var<storage> joint_nodes: array<Node>;
@bind var<storage> joint_displacements: array<vec4f>;
@bind var<storage, read_write> histories: array<mat4x3f>;
@bind var<storage, read_write> displacements: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let end = min((group.x + 1u) * LANES * ITEMS, arrayLength(&histories));
    for (var v = group.x * LANES * ITEMS + lane; v < end; v += LANES) {
        histories[v] = joint_nodes[lodging.x + v].history;
        displacements[v] = joint_displacements[lodging.x + v];
    }
}
