// The state of a body in a linear subspace, x = c + R (X − X̄ + U q).
// Coordinates come in `QUADS` groups of four. Those from `FREE_QUADS` on follow the movable pins.

#import solver/upkeep

// One group of coordinates. If the basis is `MOVING`, `history` begins with `still`, and `shape` has the amplitudes.
struct Coordinates {
    position: vec4f,
    // The last step's [v, δ, Δv, a].
    history: mat4x4f,
    // The position before the last step, less its rigid motion.
    shape: vec4f,
    load: vec4f,
    step: vec4f,
    direction: vec4f,
    gradient: vec4f,
}

struct Progress {
    search: Search,
    // R, and c − X̄.
    rotation: vec4f,
    shift: vec3f,
    upkeep: Upkeep,
    // The cubature points that have weight.
    points: u32,
}

struct SubspaceState {
    progress: Progress,
    coordinates: array<Coordinates, QUADS>,
}
