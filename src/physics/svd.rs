//! Decompositions of 3 × 3 matrices.

use glam::{DMat3, DVec3};

/// `F = U diag(σ) Vᵀ` with rotations `U` and `V`. If `F` is inverted, its smallest `σ` is negative.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Svd {
    pub(crate) u: DMat3,
    pub(crate) sigma: DVec3,
    pub(crate) v: DMat3,
}

/// Eigenvalues and a rotation of eigenvectors of a symmetric matrix, by Jacobi's method.
pub(crate) fn symmetric_eigen(matrix: DMat3) -> (DVec3, DMat3) {
    let mut diagonal = [matrix.x_axis.x, matrix.y_axis.y, matrix.z_axis.z];
    // Entry `k` couples the two other axes.
    let mut off = [matrix.y_axis.z, matrix.z_axis.x, matrix.x_axis.y];
    let mut vectors = [DVec3::X, DVec3::Y, DVec3::Z];
    let negligible = 1e-13 * diagonal.iter().chain(&off).fold(0.0, |most: f64, x| most.max(x.abs()));
    for _ in 0..12 {
        if off.iter().all(|x| x.abs() <= negligible) {
            break;
        }
        for (p, q, k) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
            if off[k].abs() > negligible {
                let half = 0.5 * (diagonal[q] - diagonal[p]);
                let t = off[k] / (half + (half * half + off[k] * off[k]).sqrt().copysign(half));
                let c = 1.0 / (1.0 + t * t).sqrt();
                let s = t * c;
                diagonal[p] -= t * off[k];
                diagonal[q] += t * off[k];
                (off[k], off[q], off[p]) = (0.0, c * off[q] - s * off[p], s * off[q] + c * off[p]);
                (vectors[p], vectors[q]) = (c * vectors[p] - s * vectors[q], s * vectors[p] + c * vectors[q]);
            }
        }
    }
    (diagonal.into(), DMat3::from_cols(vectors[0], vectors[1], vectors[2]))
}

/// The decomposition of `F = I + G`. In 2D the axis `z` is never the one that is inverted.
pub(crate) fn svd(g: DMat3, dimension: usize) -> Svd {
    let f = g + DMat3::IDENTITY;
    let (strain, vectors) = symmetric_eigen(g + g.transpose() + g.transpose() * g);
    let last = (0..dimension).min_by(|&i, &j| strain[i].total_cmp(&strain[j])).unwrap_or(2);
    let (i, j) = ((last + 1) % 3, (last + 2) % 3);
    let (i, j) = if strain[i] >= strain[j] { (i, j) } else { (j, i) };
    let (v0, v1) = (vectors.col(i), vectors.col(j));
    let v = DMat3::from_cols(v0, v1, v0.cross(v1));

    // A collapsed direction has no image, so any that completes the frame will do.
    let image = f * v;
    let u0 = image.x_axis.try_normalize().unwrap_or(v0);
    let rest = image.y_axis - u0 * u0.dot(image.y_axis);
    let u1 = if rest.length() > 1e-12 * image.x_axis.length() { rest.normalize() } else { u0.any_orthonormal_vector() };
    let u = DMat3::from_cols(u0, u1, u0.cross(u1));
    Svd { u, sigma: DVec3::new(u0.dot(image.x_axis), u1.dot(image.y_axis), u.z_axis.dot(image.z_axis)), v }
}

/// The rotation nearest to `a`. In 2D only the upper-left block of `a` counts.
pub(crate) fn nearest_rotation(mut a: DMat3, dimension: usize) -> DMat3 {
    a *= 1.0 / super::double_dot(a, a).sqrt().max(f64::MIN_POSITIVE);
    if dimension == 2 {
        a.z_axis = DVec3::Z;
    }
    let Svd { u, v, .. } = svd(a - DMat3::IDENTITY, dimension);
    u * v.transpose()
}
