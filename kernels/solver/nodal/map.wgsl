// The map of full order, as `cull` needs it.

#import solver/cull
#import solver/nodal/control

@bind var<storage> nodes: array<Node>;

fn vertex_start(vertex: u32, last: vec3f) -> vec3f {
    return last;
}

fn vertex_motions(vertex: u32) -> mat2x3f {
    return mat2x3f(nodes[vertex].step, nodes[vertex].direction);
}
