// The preconditioned residual z.

#import solver/nodal/records

@records preconditioned: Preconditioned;

// From the first of four vertices to the others.
fn preconditioned_edges(v: vec4u) -> mat3x3f {
    let first = preconditioned(v.x).z;
    return mat3x3f(preconditioned(v.y).z - first, preconditioned(v.z).z - first, preconditioned(v.w).z - first);
}
