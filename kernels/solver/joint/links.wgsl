// The lists of each vertex's pairs. A link is 1 + 4 pair + corner, and 0 ends a list.

fn pair_of(link: u32) -> u32 {
    return (link - 1u) / 4u;
}

fn corner_of(link: u32) -> u32 {
    return (link - 1u) % 4u;
}

// The linear solve has the pairs that act as springs. Each of the `OUTER` vertices has the head of a list of them.
struct SpringHead {
    link: u32,
    vertex: u32,
}

struct SpringLink {
    next: u32,
    // That of this link's vertex.
    weight: f32,
}

struct Spring {
    vertices: vec4u,
    weights: vec4f,
    // Its diagonal and the rest.
    hessian: mat2x3f,
}
