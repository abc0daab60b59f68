// The state of a body in a linear subspace, x = c + R (X − X̄ + U q), and its basis.
// Coordinates come in `QUADS` groups of four. Those from `FREE_QUADS` on follow the movable pins.

#import lib/table
#import solver/search

// One group of coordinates.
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

// When the inverse Hessian is made anew.
struct Upkeep {
    // The mass weight, and the sum of the touches' stiffness, when it was made.
    mass_weight: f32,
    touch_stiffness: f32,
    // Whether there is one, and the iterations of this step since its elastic part was made.
    made: u32,
    age: u32,
    // Iterations that its age has cost so far, and the fewest that a step has taken with it.
    debt: u32,
    fewest: u32,
    last_size: f32,
    // Which of a step's dispatches comes next.
    turn: u32,
}

struct Progress {
    search: Search,
    // R, and c − X̄.
    rotation: vec4f,
    shift: vec3f,
    upkeep: Upkeep,
}

struct SubspaceState {
    progress: Progress,
    coordinates: array<Coordinates, QUADS>,
}

// For each vertex its X − X̄, then for each group of coordinates its three rows of U.
@bind var basis: Table;
const BASIS_STRIDE = 3u * QUADS + 1u;

fn rest_arm(vertex: u32) -> vec3f {
    return textureLoad(basis, at(vertex * BASIS_STRIDE)).xyz;
}

// Uᵀ for one group of coordinates and one vertex.
fn basis_rows(vertex: u32, quad: u32) -> mat3x4f {
    let i = vertex * BASIS_STRIDE + 1u + 3u * quad;
    return mat3x4f(textureLoad(basis, at(i)), textureLoad(basis, at(i + 1u)), textureLoad(basis, at(i + 2u)));
}

// The displacement in the world of a vertex that U q moves by `local`.
fn in_world(vertex: u32, local: vec3f, rotation: vec4f, shift: vec3f) -> vec3f {
    if !FLOATING {
        return local;
    }
    return shift + local + turn_change(rotation) * (rest_arm(vertex) + local);
}
