// The least-squares gradient of the linear displacement at a vertex.

#import methods/warp/node
#import methods/warp/vertex

// A copy of `linear`, which `advance` writes.
@records linear_table: vec3f;

fn gradient_at(v: u32, vertex: Vertex) -> mat3x3f {
    let own = linear_table(v);
    var sum = mat3x3f();
    for (var i = vertex.stencil.x; i < vertex.stencil.y; i++) {
        let neighbour = stencils(i);
        sum += outer(linear_table(neighbour.vertex) - own, neighbour.gradient);
    }
    return sum;
}
