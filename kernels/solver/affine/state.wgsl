// What a method and the solver share about a body that is affine within a solve: x = c + R (X − X̄ + B q).
//
// Coordinates come in `QUADS` groups of four. Those from `FREE_QUADS` on are held: they follow pins, or carry x₀.

#import solver/affine/upkeep

// Whether a kernel reads the coordinates from a `private` copy. Software does that faster, but takes many minutes to
// compile an array of hundreds of groups.
const IS_COPIED = !WIDE && QUADS <= 40u;

// What the method wants of the solver's next dispatches.
const NEW_STEP = 0u;
const SAME_STEP_AGAIN = 1u;
const NO_SOLVE = 2u;

// One group of coordinates.
struct Coordinates {
    // The method's linearisation sets these. The gradient of the mass terms is M (mass_weight step − load).
    position: vec4f,
    // The step that would end with no velocity.
    still: vec4f,
    load: vec4f,
    // The step that held coordinates must take.
    goal: vec4f,
    // The guess at first, and then each of Newton's directions.
    direction: vec4f,
    // The most that a unit moves a vertex that a collider can touch, and the diagonal of M.
    amplitude: vec4f,
    mass: vec4f,
    // The solver's result, which it also adds to `position`.
    step: vec4f,
    gradient: vec4f,
}

// What a basis that never changes carries from step to step.
struct Past {
    // The last step's [v, δ, Δv, a].
    history: mat4x4f,
    // The position before the last step, less its rigid motion.
    shape: vec4f,
}

// What the large shape carries from one dispatch to the next.
struct Memory {
    // The step at which the grid is to find forces, or the direction that it is to multiply by the stiffness.
    probe: vec4f,
    // The last step whose forces were found, and there the gradient of inertia and elasticity.
    anchor: vec4f,
    smooth_gradient: vec4f,
    // Of conjugate gradients.
    residual: vec4f,
}

struct Group {
    coordinates: Coordinates,
    past: Past,
    memory: Memory,
}

// How far the large shape has come.
struct Errand {
    // What the grid is to do next; see `large/partials`.
    request: u32,
    has_anchor: u32,
    // Whether the probe is a share of one that was refused.
    is_shortened: u32,
    // From the anchor to the probe: the length, and the slope of the whole energy at the start.
    distance: f32,
    slope: f32,
    // The products of this linear solve, and the energies of its first and its last residual.
    products: u32,
    first_energy: f32,
    energy: f32,
}

struct Progress {
    search: Search,
    // R, and c − X̄.
    rotation: vec4f,
    shift: vec3f,
    order: u32,
    upkeep: Upkeep,
    errand: Errand,
    // The cubature points that have weight.
    points: u32,
}

struct AffineState {
    progress: Progress,
    groups: array<Group, QUADS>,
}
