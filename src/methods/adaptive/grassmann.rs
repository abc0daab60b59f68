//! The small algebra of a step. The tall matrices only ever meet it through their products.

use faer::{Col, Mat, MatRef};

use crate::basis::moving::inverse_root;

/// The least ridge on `P Pᵀ`, as a share of the latent numbers' usual square.
const LEAST_RIDGE: f64 = 1e-8;

/// The factors of `Φ = U E + D F`, the minimum of `‖Φ P − D‖² + ε ‖Φ − U‖²`. Where the past tells nothing, as at
/// rest and in the first steps, `Φ` is therefore `U`. `ε` is that `share` of the trace of `P Pᵀ`.
pub(super) fn history_factors(latents: &Mat<f64>, scale: f64, share: f64) -> [Mat<f64>; 2] {
    use faer::linalg::solvers::DenseSolveCore;
    let ridge = share * latents.squared_norm_l2() + LEAST_RIDGE * scale * scale;
    let size = latents.nrows();
    let inverse = (latents * latents.transpose() + faer::Scale(ridge) * Mat::<f64>::identity(size, size))
        .partial_piv_lu()
        .inverse();
    [faer::Scale(ridge) * &inverse, latents.transpose() * inverse]
}

/// The matrix that takes `[Φ U]` to the orthonormal basis at `blend` of the geodesic from the span of `Φ` to that of
/// `U`. `gram` has their products, and `lengths` scale its ridge.
pub(super) fn interpolation(gram: MatRef<'_, f64>, lengths: &[f64], blend: f64) -> Mat<f64> {
    let size = gram.nrows() / 2;
    let [from, to] =
        [0, size].map(|first| inverse_root(gram.submatrix(first, first, size, size).to_owned(), &lengths[first..]));
    let Ok(svd) = (from.transpose() * gram.submatrix(0, size, size, size) * &to).svd() else {
        return Mat::zeros(2 * size, size);
    };
    // sin(t θ) / sin θ, which is t where the two spans share a direction.
    let shares = |t: f64| {
        Col::from_fn(size, |k| {
            let angle = svd.S()[k].min(1.0).acos().max(1e-6);
            (t * angle).sin() / angle.sin()
        })
    };
    faer::concat![[from * svd.U() * shares(1.0 - blend).as_diagonal()], [to * svd.V() * shares(blend).as_diagonal()]]
}
