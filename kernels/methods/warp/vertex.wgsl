// What is known of each vertex of a warped body.

#import methods/warp/state

@table vertices;
@table links;

struct Vertex {
    arm: vec3f,
    mass: f32,
    outward: vec3f,
    geodesic: f32,
    domain: u32,
    poisson: f32,
    is_free: bool,
    is_touchable: bool,
    // Where in `links` its stencil, its interfaces and its cells begin, and where those end.
    starts: vec4u,
}

fn vertex_of(v: u32) -> Vertex {
    let a = vertices(4u * v);
    let b = vertices(4u * v + 1u);
    let c = vertices(4u * v + 2u);
    return Vertex(a.xyz, a.w, b.xyz, b.w, u32(c.x), c.y, c.z > 0.0, c.w > 0.0, vec4u(vertices(4u * v + 3u)));
}

fn link(i: u32) -> vec4f {
    return links(i);
}
