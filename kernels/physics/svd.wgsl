// Decompositions of 3 × 3 matrices.

#import lib/algebra
#import lib/loops

struct Eigen {
    values: vec3f,
    vectors: mat3x3f,
}

// F = U diag(σ) Vᵀ with rotations U and V. If F is inverted, its smallest σ is negative.
struct Svd {
    u: mat3x3f,
    sigma: vec3f,
    // σ − 1, with all its digits.
    stretch: vec3f,
    v: mat3x3f,
}

// Four sweeps of Jacobi's method. Each turn clears the entry `xy`, and then the axes are renamed.
fn symmetric_eigen(matrix: mat3x3f) -> Eigen {
    let scale = max(largest(max(abs(diagonal_of(matrix)), abs(off_diagonal_of(matrix)))), TINY);
    var d = diagonal_of(matrix) / scale;
    var off = off_diagonal_of(matrix) / scale;
    var v = IDENTITY;
    for (var turn = 0u; turn < 12u; turn = rolled(turn + 1u)) {
        let half_gap = 0.5 * (d.y - d.x);
        let root = sqrt(half_gap * half_gap + off.z * off.z) + 1e-12;
        let t = off.z / (half_gap + select(root, -root, half_gap < 0.0));
        let c = inverseSqrt(1.0 + t * t);
        let s = t * c;
        d = vec3f(d.y + t * off.z, d.z, d.x - t * off.z);
        off = vec3f(c * off.y - s * off.x, 0.0, s * off.y + c * off.x);
        v = mat3x3f(s * v[0] + c * v[1], v[2], c * v[0] - s * v[1]);
    }
    return Eigen(d * scale, v);
}

// Of F = I + G. In 2D the axis `z` is never the one that is inverted.
fn svd(g: mat3x3f) -> Svd {
    let eigen = symmetric_eigen(g + transpose(g) + transpose(g) * g);
    var strain = eigen.values;
    var v = eigen.vectors;
    let order = vec3f(strain.xy, select(strain.z, HUGE, DIMENSION == 2u));
    if order.x < min(order.y, order.z) {
        strain = strain.yzx;
        v = mat3x3f(v[1], v[2], v[0]);
    } else if order.y < order.z {
        strain = strain.zxy;
        v = mat3x3f(v[2], v[0], v[1]);
    }
    if strain.x < strain.y {
        strain = strain.yxz;
        v = mat3x3f(v[1], v[0], -v[2]);
    }

    // A collapsed direction has no image, so any that completes the frame will do.
    let image = v + g * v;
    let u0 = unit_or(image[0], v[0]);
    let rest = image[1] - u0 * dot(u0, image[1]);
    let spare = cross(u0, select(vec3f(0.0, 0.0, 1.0), vec3f(1.0, 0.0, 0.0), abs(u0.z) > 0.7));
    let u1 = normalize(select(spare, rest, dot(rest, rest) > 1e-10 * dot(image[0], image[0])));
    let u = mat3x3f(u0, u1, cross(u0, u1));
    let sigma = vec3f(dot(u0, image[0]), dot(u1, image[1]), dot(u[2], image[2]));
    let stretch = select(sigma - 1.0, strain / (1.0 + abs(sigma)), sigma > vec3f(0.5));
    return Svd(u, sigma, stretch, v);
}
