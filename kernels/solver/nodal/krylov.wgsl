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

// C, which is not even read where nothing touches.
fn touch_block(vertex: u32, is_touched: bool) -> mat3x3f {
    if !is_touched {
        return mat3x3f();
    }
    return symmetric(krylov[vertex].touch[0], krylov[vertex].touch[1]);
}
