// The Hessian ∂²ψ/∂F² of an isotropic law, in the frame where it is nearly diagonal (Smith et al. 2019).

#import physics/svd

// With D = Uᵀ dF V, it acts on the diagonal of D by `scaling`, and on the antisymmetric and symmetric parts of the
// pair of entries that leaves out axis `k` by `twist[k]` and `flip[k]`.
struct Tangent {
    u: mat3x3f,
    v: mat3x3f,
    scaling: mat3x3f,
    twist: vec3f,
    flip: vec3f,
}

// The nearest positive semi-definite Hessian, times `weight`.
fn projected(t: Tangent, weight: f32) -> Tangent {
    let eigen = symmetric_eigen(t.scaling);
    let negative = eigen.vectors * from_diagonal(min(eigen.values, vec3f(0.0))) * transpose(eigen.vectors);
    let zero = vec3f(0.0);
    return Tangent(t.u, t.v, (t.scaling - negative) * weight, max(t.twist, zero) * weight, max(t.flip, zero) * weight);
}

// Uᵀ dP V for D = Uᵀ dF V.
fn apply_in_frame(t: Tangent, d: mat3x3f) -> mat3x3f {
    let diagonal = t.scaling * diagonal_of(d);
    let upper = off_diagonal_of(d);
    let lower = off_diagonal_of(transpose(d));
    let even = 0.5 * t.flip * (upper + lower);
    let odd = 0.5 * t.twist * (upper - lower);
    let a = even + odd;
    let b = even - odd;
    return mat3x3f(diagonal.x, a.z, b.y, b.z, diagonal.y, a.x, a.y, b.x, diagonal.z);
}

// The change of stress for a change `df`.
fn apply_tangent(t: Tangent, df: mat3x3f) -> mat3x3f {
    return t.u * apply_in_frame(t, transpose(t.u) * df * t.v) * transpose(t.v);
}

// The block ∂²ψ/∂x∂y of two vertices whose shape gradients are V a and V b.
fn coupling_block(t: Tangent, a: vec3f, b: vec3f) -> mat3x3f {
    let same = 0.5 * (t.flip + t.twist);
    let crossed = symmetric(vec3f(0.0), 0.5 * (t.flip - t.twist));
    let products = a * b;
    let scaled = mat3x3f(t.scaling[0] * a * b.x, t.scaling[1] * a * b.y, t.scaling[2] * a * b.z);
    let sheared = mat3x3f(crossed[0] * b * a.x, crossed[1] * b * a.y, crossed[2] * b * a.z);
    return t.u * (scaled + sheared + from_diagonal(same.zxy * products.yzx + same.yzx * products.zxy)) * transpose(t.u);
}
