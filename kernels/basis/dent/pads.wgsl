// The small patches of a surface that colliders press; see `Pads`.

struct Pad {
    // Its middle is a spot of a facet.
    vertices: vec3u,
    // How many of the surface's vertices it stands for.
    vertex_count: f32,
    weights: vec3f,
    // At rest: its middle from the body's centre, and its outward normal.
    rest: vec3f,
    normal: vec3f,
}

// A pad that has a force on it.
struct PadLoad {
    // In the world's axes at rest.
    force: vec3f,
    pad: u32,
    // The force's part against the pad's normal, and how far all loads sink the pad.
    pressure: f32,
    depth: f32,
}

@records pads: Pad;
