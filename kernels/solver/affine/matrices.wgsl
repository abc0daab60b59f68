// Four 3 × 3 matrices, one for each coordinate of a group.

// `x` has their first columns, an axis in each of its own.
struct Matrices {
    x: mat3x4f,
    y: mat3x4f,
    z: mat3x4f,
}

// Σ qₐ Bₐ
fn combine(b: Matrices, q: vec4f) -> mat3x3f {
    return mat3x3f(q * b.x, q * b.y, q * b.z);
}

// Bₐ : P for each a.
fn contract(b: Matrices, p: mat3x3f) -> vec4f {
    return b.x * p[0] + b.y * p[1] + b.z * p[2];
}

// Each by itself.
fn separated(b: Matrices) -> array<mat3x3f, 4> {
    let x = transpose(b.x);
    let y = transpose(b.y);
    let z = transpose(b.z);
    return array(mat3x3f(x[0], y[0], z[0]), mat3x3f(x[1], y[1], z[1]), mat3x3f(x[2], y[2], z[2]), mat3x3f(x[3], y[3], z[3]));
}

// Bₐ : P_b for each a and b.
fn contract_four(b: Matrices, p: array<mat3x3f, 4>) -> mat4x4f {
    return mat4x4f(contract(b, p[0]), contract(b, p[1]), contract(b, p[2]), contract(b, p[3]));
}
