// The vectors of conjugate gradients, whose solution is each node's `direction`.
//
// The preconditioner is D⁻¹ + W P A⁻¹ Pᵀ Wᵀ. D has the Hessian's diagonal blocks. P moves each aggregate rigidly, in its
// turned axes, and A is the Hessian of those motions at rest. W = I − D⁻¹ C keeps them off stiff touches C.

#import solver/nodal/state

struct Krylov {
    residual: vec3f,
    // The search direction, and the Hessian times it.
    search: vec3f,
    image: vec3f,
    // D⁻¹ and C, each as its diagonal and the rest.
    inverse: mat2x3f,
    touch: mat2x3f,
}

@bind var<storage, read_write> krylov: array<Krylov>;

// The table `residuals` has what the preconditioner reads. First come the force and torque of the residual on each
// aggregate, in its own axes. Then each vertex has its residual, and D⁻¹ with 1 if anything touches it.
fn residual_place(vertex: u32) -> u32 {
    return 2u * AGGREGATES + 3u * vertex;
}

// C, which is not even read where nothing touches.
fn touch_block(vertex: u32, is_touched: bool) -> mat3x3f {
    if !is_touched {
        return mat3x3f();
    }
    return symmetric(krylov[vertex].touch[0], krylov[vertex].touch[1]);
}
