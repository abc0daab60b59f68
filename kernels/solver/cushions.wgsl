// One-sided springs between colliders and spots of a body, which stand for a dent that its basis lacks.

// Pushes a spot with displacement `u` along `normal`, by `stiffness · max(0, level − normal · u)`.
struct Cushion {
    vertices: vec3u,
    part: u32,
    weights: vec3f,
    level: f32,
    normal: vec3f,
    stiffness: f32,
    // The displacement that the spot would have if it stuck to the part, and the largest friction force.
    carried: vec3f,
    limit: f32,
}

fn compression_of(cushion: Cushion, displacement: vec3f) -> f32 {
    return max(cushion.level - dot(cushion.normal, displacement), 0.0);
}
