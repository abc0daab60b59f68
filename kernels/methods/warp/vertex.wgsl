// What is known of each vertex of a warped body.

#import methods/warp/state

struct Vertex {
    arm: vec3f,
    mass: f32,
    outward: vec3f,
    geodesic: f32,
    domain: u32,
    poisson: f32,
    is_free: u32,
    is_touchable: u32,
    // Its ranges of `stencils`, of `interfaces`, of `fans` and of `grazed_corners`.
    stencil: vec2u,
    interfaces: vec2u,
    fan: vec2u,
    grazed: vec2u,
    // See `Place`.
    anchor: u32,
    reach: f32,
    straightness: f32,
}

// A member of a domain, or of its border.
struct DomainVertex {
    arm: vec3f,
    vertex: u32,
}

// Another vertex, and the gradient that a unit of its displacement gives.
struct Neighbour {
    gradient: vec3f,
    vertex: u32,
}

// A vertex's share of the force on a domain's interface.
struct InterfaceShare {
    domain: u32,
    share: f32,
}

// A cell around a vertex: its volume times that vertex's shape gradient, and its other corners.
struct FanCell {
    weighted_gradient: vec3f,
    others: array<Neighbour, 3>,
}

@records vertices: Vertex;
@records domain_vertices: DomainVertex;
@records stencils: Neighbour;
@records interfaces: InterfaceShare;
@records fans: FanCell;
