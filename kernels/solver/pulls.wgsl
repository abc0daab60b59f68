// Springs and point forces, by rising vertex.

// The force `force + stiffness (goal − u)` on a vertex with displacement `u`.
struct Pull {
    goal: vec3f,
    stiffness: f32,
    force: vec3f,
    vertex: u32,
    anchor: u32,
}

@bind var<storage> pulls: array<Pull>;
