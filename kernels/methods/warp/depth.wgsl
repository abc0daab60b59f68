// How a vertex of a warped body stands to a collider part.

#import methods/warp/vertex
#import solver/parts

fn parts_near(vertex: Vertex) -> u32 {
    return select(0u, PARTS, CONTACT && bool(vertex.is_touchable));
}

// The way out, and the depth of `position` within half the gap of the part. A mesh's triangles are left to `graze`.
fn depth_in(part: Part, position: vec3f) -> vec4f {
    let found = signed_distance(part.shape, to_part(part, position));
    return vec4f(turn_matrix(part.rotation) * found.xyz, select(0.5 * inputs.gap - found.w, -HUGE, has_triangles(part)));
}
