// What the solver in full order keeps.

#import solver/nodal/node
#import solver/search

// Takes away the third axis in 2D.
const IN_SPACE = vec3f(1.0, 1.0, f32(DIMENSION == 3u));

// The entries of each vertex in the table `courses`: its displacement before the step, and three fields of its `Node`.
const BEFORE = 0u;
const STEP = 1u;
const DIRECTION = 2u;
const STILL = 3u;

fn course_place(vertex: u32, which: u32) -> u32 {
    return 4u * vertex + which;
}

// The scalars of conjugate gradients.
struct Cg {
    done: u32,
    iteration: u32,
    alpha: f32,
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
    // Written by `cg_update`. `cg_precondition` copies it to `last_cg`, which is what `cg_update` reads.
    cg: Cg,
    last_cg: Cg,
}

struct Aggregate {
    rotation: mat3x3f,
    // Its share of whatever the last kernel over vertices summed.
    sums: mat2x4f,
    // Its body's damping of mass.
    damping: f32,
}
