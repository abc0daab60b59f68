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

// A pad that has pressure, with how far all loads sink it.
struct PadLoad {
    pad: u32,
    pressure: f32,
    depth: f32,
}

@records pads: Pad;
