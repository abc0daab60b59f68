// What the solver in full order keeps.

#import solver/nodal/node
#import solver/nodal/standing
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

// The block of the stiffness that gives the force on a vertex from the motion of its `neighbour`, by columns.
struct Coupling {
    by_x: vec3f,
    neighbour: u32,
    by_y: vec3f,
    by_z: vec3f,
}

// The gradient at a vertex at a trial, and the Hessian of its touches. Here and below, a `mat2x3f` holds a symmetric
// block as its diagonal and the rest.
struct VertexForces {
    gradient: vec3f,
    touch: mat2x3f,
}

// A vertex where the stiffness was found: its place from the body's centre at rest, and its diagonal block.
struct Linearized {
    position: vec3f,
    stiffness: mat2x3f,
}

// The inverse D⁻¹ of a vertex's diagonal block of the Hessian, and the part of that block that is from touches.
struct VertexBlocks {
    inverse: mat2x3f,
    touch: mat2x3f,
}

// What an extension adds to a vertex's diagonal block.
struct ExtraBlock {
    diagonal: vec3f,
    // 1 if the coarse level should leave the vertex to that block, as it does with a touch.
    holds: f32,
    off_diagonal: vec3f,
}

fn packed_block(block: mat3x3f) -> mat2x3f {
    return mat2x3f(diagonal_of(block), off_diagonal_of(block));
}

fn unpacked_block(block: mat2x3f) -> mat3x3f {
    return symmetric(block[0], block[1]);
}

// A vertex's part of the vectors of conjugate gradients.
struct Krylov {
    solution: vec3f,
    residual: vec3f,
    // The search direction, and the Hessian times it.
    search: vec3f,
    image: vec3f,
}

// What `cg_product` hands to `cg_update`, which cannot read the tables that it writes.
struct Multiplied {
    krylov: Krylov,
    preconditioned: vec3f,
    product: vec3f,
}

// A rigid motion of an aggregate about its centre, in the world's axes.
struct CoarseMotion {
    shift: vec3f,
    turn: vec3f,
    centre: vec3f,
}

struct Aggregate {
    // Where the stiffness was found.
    rotation: mat3x3f,
    centre: vec3f,
    // Its body's damping of mass.
    damping: f32,
    // Its share of whatever the last kernel over vertices summed.
    sums: mat2x4f,
    // The shift and the turn with which the coarse level answers the residual, and the image.
    for_residual: mat2x3f,
    for_image: mat2x3f,
}
