// The gradient and Hessian of one energy by the position of its spot, in the map's axes. The spot is `vertex`, moved
// by `shares` of the way to two other `corners` of a facet.

struct Touch {
    gradient: vec3f,
    vertex: u32,
    diagonal: vec3f,
    // The index of a part, or `PARTS` plus that of an anchor.
    source: u32,
    off_diagonal: vec3f,
    // The distance as a share of the gap.
    gap_share: f32,
    corners: vec2u,
    shares: vec2f,
}
