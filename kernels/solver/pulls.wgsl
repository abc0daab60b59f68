// Rollers, springs and point forces, by rising vertex.

// The force `force + stiffness (goal − u)` on a vertex with displacement `u`. The spring acts along the `axes` that are 1.
struct Pull {
    goal: vec3f,
    stiffness: f32,
    force: vec3f,
    vertex: u32,
    axes: vec3f,
    anchor: u32,
}

@bind var<storage> pulls: array<Pull>;
