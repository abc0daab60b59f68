// The rotation vector at a vertex: half the curl of the least-squares gradient of the linear displacement.

#import methods/warp/vertex

// A copy of `linear`, which `advance` writes.
@records linear_table: vec3f;

fn rotation_vector(v: u32, vertex: Vertex) -> vec3f {
    let own = linear_table(v);
    var sum = vec3f(0.0);
    for (var i = vertex.stencil.x; i < vertex.stencil.y; i++) {
        let neighbour = stencils(i);
        sum += cross(neighbour.gradient, linear_table(neighbour.vertex) - own);
    }
    return sum;
}
