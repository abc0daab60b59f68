// Where the solver in full order stands.

#import solver/search_state

// The scalars of conjugate gradients.
struct Cg {
    done: u32,
    iteration: u32,
    alpha: f32,
    beta: f32,
    gamma: f32,
    // Twice the energy that this solve has gained, and a running mean of the gain of an iteration.
    gained: f32,
    recent: f32,
    // The least curvature met in this step, for a unit of mean square motion.
    softest: f32,
}

// If gains go on falling as they have, the iteration's number times the last one is about what is left.
fn left_to_gain(cg: Cg) -> f32 {
    return f32(cg.iteration + 4u) * cg.recent;
}

struct NodalState {
    search: Search,
    // Written by `cg_restrict`. `cg_product` copies it to `last_cg`, which is what `cg_restrict` reads.
    cg: Cg,
    last_cg: Cg,
    // Whether the next solve finds the stiffness anew, and how far the cells have deformed since one did.
    renews: u32,
    drift: f32,
    // The iterations of the last solve that ended, from which the host foresees those of the next.
    solved_in: u32,
    // The size of the longest direction that a solve has found in this step.
    largest: f32,
    // The most that the last direction changes the deformation gradient of a cell that is no sliver.
    strain: f32,
    // Unless it is zero, the stiffness of contact before and in the next step, which retakes that of another solver.
    given_stiffness: vec2f,
}
