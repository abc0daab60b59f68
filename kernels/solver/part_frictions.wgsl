// Coulomb's coefficient where only colliders have one.

fn friction_between(part: Part, vertex: u32) -> f32 {
    return part.friction;
}
