// What the host tells a solver. Positions are measured from the body's centre of mass at rest.

struct Inputs {
    // Weights on the last step's [v, δ, Δv, a]; see `Scheme`. The mass terms' gradient is M (mass_weight δ − load).
    still: vec4f,
    coasting: vec4f,
    guess: vec4f,
    load: vec4f,
    // The field is `acceleration + angular × x`.
    acceleration: vec3f,
    rate: f32,
    angular: vec3f,
    inertia: f32,
    mass_weight: f32,
    viscosity: f32,
    // How many of `pulls` act in this step.
    pulls: u32,
    // The instance's balance of forces is divided by this. `load`, the field, `mass_weight` and the pulls already are.
    stiffness_factor: f32,

    // See `Problem`. Of these, only `stiffness` changes, with that factor.
    mass: f32,
    diagonal: f32,
    gap: f32,
    stiffness: f32,
    sticking: f32,
    shift: f32,
    tolerance: f32,
    iterations: u32,
    cg_iterations: u32,
    // The vertices that colliders can touch, and the room for pairs.
    touchable: u32,
    candidates: u32,
    vertices: u32,
    // Cells or cubature points.
    points: u32,
}

@bind var<uniform> inputs: Inputs;
// The same, for what steers loops and branches: lavapipe compiles a kernel anew at every dispatch if a uniform does.
@bind var<storage> counts: Inputs;

// A vertex's [v, δ, Δv, a] after `step`.
fn advanced(history: mat4x3f, step: vec3f) -> mat4x3f {
    let velocity = inputs.rate * (step - history * inputs.still);
    return mat4x3f(velocity, step, velocity - history[0], inputs.inertia * (step - history * inputs.coasting));
}
