// Coulomb's coefficient where some vertices are those of free colliders, which have their own. The greater holds.

@records vertex_frictions: f32;

fn friction_between(part: Part, vertex: u32) -> f32 {
    return max(part.friction, vertex_frictions(vertex));
}
