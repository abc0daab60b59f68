// Hands a vertex what `graze` has found for its elements.

#import methods/warp/vertex

@records grazes: mat3x3f;
// For each vertex in turn, `3 element + corner` of each element that has it.
@records grazed_corners: u32;

// The least motion that goes as far as each of them asks, in its direction.
fn grazed(vertex: Vertex) -> vec3f {
    var motion = vec3f(0.0);
    for (var i = vertex.grazed.x; i < vertex.grazed.y; i++) {
        let corner = grazed_corners(i);
        let asked = grazes(corner / 3u) * vec3f(vec3u(corner % 3u) == vec3u(0u, 1u, 2u));
        let along = unit_or(asked, vec3f(0.0));
        motion += max(dot(along, asked - motion), 0.0) * along;
    }
    return motion;
}
