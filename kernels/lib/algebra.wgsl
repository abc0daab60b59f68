// Small vectors, matrices and quaternions.

const IDENTITY = mat3x3f(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0);
const NO_TURN = vec4f(0.0, 0.0, 0.0, 1.0);
const TINY = 1e-30;
const HUGE = 1e30;

// By its bits, since drivers may assume that `x != x` is false.
fn is_finite(x: f32) -> bool {
    return (bitcast<u32>(x) & 0x7f800000u) != 0x7f800000u;
}

fn total(v: vec3f) -> f32 {
    return v.x + v.y + v.z;
}

fn largest(v: vec3f) -> f32 {
    return max(v.x, max(v.y, v.z));
}

// Of a triangle's corners, from the `shares` of the second and the third.
fn corner_weights(shares: vec2f) -> vec3f {
    return vec3f(1.0 - shares.x - shares.y, shares);
}

fn signs(v: vec3f) -> vec3f {
    return select(vec3f(1.0), vec3f(-1.0), v < vec3f(0.0));
}

fn unit_or(v: vec3f, fallback: vec3f) -> vec3f {
    let squared = dot(v, v);
    return select(fallback, v * inverseSqrt(max(squared, TINY)), squared > TINY);
}

// a bᵀ
fn outer(a: vec3f, b: vec3f) -> mat3x3f {
    return mat3x3f(a * b.x, a * b.y, a * b.z);
}

fn from_diagonal(d: vec3f) -> mat3x3f {
    return mat3x3f(d.x, 0.0, 0.0, 0.0, d.y, 0.0, 0.0, 0.0, d.z);
}

fn diagonal_of(a: mat3x3f) -> vec3f {
    return vec3f(a[0].x, a[1].y, a[2].z);
}

// Entry `k` couples the two axes other than `k`.
fn off_diagonal_of(a: mat3x3f) -> vec3f {
    return vec3f(a[1].z, a[2].x, a[0].y);
}

fn symmetric(d: vec3f, off: vec3f) -> mat3x3f {
    return mat3x3f(d.x, off.z, off.y, off.z, d.y, off.x, off.y, off.x, d.z);
}

fn trace(a: mat3x3f) -> f32 {
    return total(diagonal_of(a));
}

fn double_dot(a: mat3x3f, b: mat3x3f) -> f32 {
    return dot(a[0], b[0]) + dot(a[1], b[1]) + dot(a[2], b[2]);
}

// det(a) a⁻ᵀ
fn cofactor(a: mat3x3f) -> mat3x3f {
    return mat3x3f(cross(a[1], a[2]), cross(a[2], a[0]), cross(a[0], a[1]));
}

// Of a positive definite matrix of any scale, kept definite where rounding would spoil that.
fn definite_inverse(a: mat3x3f) -> mat3x3f {
    let scale = 1.0 / max(trace(a), TINY);
    let b = a * scale + IDENTITY * 1e-6;
    let first = vec2f(b[0].y, b[0].z) / b[0].x;
    let second = max(b[1].y - first.x * b[0].y, 1e-7);
    let coupling = (b[1].z - first.x * b[0].z) / second;
    let third = max(b[2].z - first.y * b[0].z - coupling * coupling * second, 1e-7);
    // The rows of L⁻¹ in b = L D Lᵀ.
    let y = vec3f(-first.x, 1.0, 0.0);
    let z = vec3f(first.x * coupling - first.y, -coupling, 1.0);
    return (from_diagonal(vec3f(1.0 / b[0].x, 0.0, 0.0)) + outer(y, y / second) + outer(z, z / third)) * scale;
}

// The matrix of `v ↦ w × v`.
fn skew(w: vec3f) -> mat3x3f {
    return mat3x3f(0.0, w.z, -w.y, -w.z, 0.0, w.x, w.y, -w.x, 0.0);
}

fn conjugate(q: vec4f) -> vec4f {
    return vec4f(-q.xyz, q.w);
}

// The rotation `b`, then `a`.
fn compose(a: vec4f, b: vec4f) -> vec4f {
    return vec4f(a.w * b.xyz + b.w * a.xyz + cross(a.xyz, b.xyz), a.w * b.w - dot(a.xyz, b.xyz));
}

// The rotation with this axis and angle. A small one goes by series, since some drivers' `sin` is coarse there.
fn turn_by(vector: vec3f) -> vec4f {
    let half_angle = 0.5 * length(vector);
    let squared = half_angle * half_angle;
    let ratio = select(sin(half_angle) / max(half_angle, TINY), 1.0 - squared / 6.0 + squared * squared / 120.0, half_angle < 0.2);
    return vec4f(0.5 * ratio * vector, select(cos(half_angle), sqrt(max(1.0 - ratio * ratio * squared, 0.0)), half_angle < 0.2));
}

// R − I, which keeps its digits when the turn is small.
fn turn_change(q: vec4f) -> mat3x3f {
    return skew(2.0 * q.w * q.xyz) + outer(2.0 * q.xyz, q.xyz) - IDENTITY * (2.0 * dot(q.xyz, q.xyz));
}

fn turn_matrix(q: vec4f) -> mat3x3f {
    return IDENTITY + turn_change(q);
}
