// What patches add to the Hessian between two vertices. The sum of a vertex's row goes to its own block, so a coupling
// acts on the difference of their motions.

struct PatchCoupling {
    diagonal: vec3f,
    neighbour: u32,
    off_diagonal: vec3f,
}
