// What the solver in full order keeps.

#import solver/nodal/node
#import solver/search

// Takes away the third axis in 2D.
const IN_SPACE = vec3f(1.0, 1.0, f32(DIMENSION == 3u));

// Two fields of a vertex's `Node`.
struct Course {
    step: vec3f,
    direction: vec3f,
}

// A cell's projected tangent, with the shape gradients in its right axes. The third of its left axes follows from
// the other two. Its symmetric scaling is spread over the fourth words.
struct PackedTangent {
    gradient_1: vec3f,
    scaling_xx: f32,
    gradient_2: vec3f,
    scaling_yy: f32,
    gradient_3: vec3f,
    scaling_zz: f32,
    axis_1: vec3f,
    scaling_yz: f32,
    axis_2: vec3f,
    scaling_zx: f32,
    twist: vec3f,
    scaling_xy: f32,
    flip: vec3f,
}

// The inverse of a vertex's diagonal block of the Hessian.
struct BlockInverse {
    diagonal: vec3f,
    // 1 if anything touches the vertex.
    touched: f32,
    off_diagonal: vec3f,
}

// A vertex's part of the preconditioned residual.
struct Preconditioned {
    z: vec3f,
    touched: f32,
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
