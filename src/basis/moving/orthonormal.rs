//! Makes a step's fields orthonormal in the mass, to each other and to the fixed ones.

use bytemuck::cast_slice_mut;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use glam::DVec3;

/// A share of each field's squared length that is added to it. Fields that nearly depend on others then fade out.
const RIDGE: f64 = 2e-5;

/// An upper triangle `T` with `Tᵀ gram T = I`, but for the ridge on the `lengths` that the fields had.
pub(crate) fn inverse_root(mut gram: Mat<f64>, lengths: &[f64]) -> Mat<f64> {
    let size = gram.nrows();
    let mut root = Mat::identity(size, size);
    for k in 0..size {
        let pivot = gram[(k, k)].max(0.0) + RIDGE * lengths[k];
        let inverse = if pivot > 1e-30 { pivot.recip() } else { 0.0 };
        for (i, j) in (k + 1..size).flat_map(|j| (0..size).map(move |i| (i, j))) {
            let share = gram[(j, k)] * inverse;
            if i <= k {
                root[(i, j)] -= share * root[(i, k)];
            } else {
                gram[(i, j)] -= share * gram[(i, k)];
            }
        }
        root.col_mut(k).iter_mut().for_each(|entry| *entry *= inverse.sqrt());
    }
    root
}

/// `columns` has some fields `C`, as many as `new_rows` has rows, and then other vectors. This sets `new_rows` to `Bᵀ`
/// for `B = (C − F Fᵀ M C) T`, and returns the coordinates of the other vectors in `[F B]`.
pub(super) fn extend_basis(
    fixed: MatRef<'_, f64>,
    masses: &[f64],
    columns: &Mat<f64>,
    mut new_rows: MatMut<'_, f64>,
) -> Mat<f64> {
    let count = new_rows.nrows();
    let others = columns.ncols() - count;
    let fields = columns.subcols(0, count);

    // The products in the mass, of all columns with the fixed fields and with the new ones.
    let mut momenta = columns.clone();
    for column in 0..columns.ncols() {
        let vectors: &mut [DVec3] = cast_slice_mut(momenta.col_as_slice_mut(column));
        vectors.iter_mut().zip(masses).for_each(|(vector, mass)| *vector *= mass);
    }
    let fixed_shares = fixed.transpose() * &momenta;
    let mut gram = fields.transpose() * &momenta;
    let lengths: Vec<f64> = (0..count).map(|k| gram[(k, k)]).collect();
    gram -= fixed_shares.subcols(0, count).transpose() * &fixed_shares;

    let root = inverse_root(gram.subcols(0, count).to_owned(), &lengths);
    matmul(&mut new_rows, Accum::Replace, root.transpose(), fields.transpose(), 1.0, Par::Seq);
    let fixed_part = fixed_shares.subcols(0, count) * &root;
    matmul(new_rows, Accum::Add, fixed_part.transpose(), fixed.transpose(), -1.0, Par::Seq);
    faer::concat![[fixed_shares.subcols(count, others)], [root.transpose() * gram.subcols(count, others)]]
}
