//! Makes a step's fields orthonormal in the mass, to each other and to the fixed ones.

#[cfg(browser)]
use crate::chunks::Chunks;
use bytemuck::cast_slice_mut;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use glam::DVec3;
use rayon::prelude::*;

/// A share of each field's squared length that is added to it. Fields that nearly depend on others then fade out.
const RIDGE: f64 = 2e-5;
/// The vertices of one task.
const RUN: usize = 192;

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

/// `Fᵀ M C` and `Cᵀ M C` for the `fixed` fields and the `columns`. The vertices go in runs that stay in the cache.
pub(crate) fn products_in_mass(fixed: MatRef<'_, f64>, masses: &[f64], columns: MatRef<'_, f64>) -> [Mat<f64>; 2] {
    let count = columns.ncols();
    let none = || [Mat::zeros(fixed.ncols(), count), Mat::zeros(count, count)];
    let of_run = |(run, masses): (usize, &[f64])| {
        let [fixed, columns] = [fixed, columns].map(|all| all.subrows(3 * RUN * run, 3 * masses.len()));
        let mut momenta = columns.to_owned();
        for column in 0..count {
            let vectors: &mut [DVec3] = cast_slice_mut(momenta.col_as_slice_mut(column));
            vectors.iter_mut().zip(masses).for_each(|(vector, mass)| *vector *= mass);
        }
        let [mut with_fixed, mut gram] = none();
        matmul(&mut with_fixed, Accum::Replace, fixed.transpose(), &momenta, 1.0, Par::Seq);
        matmul(&mut gram, Accum::Replace, columns.transpose(), &momenta, 1.0, Par::Seq);
        [with_fixed, gram]
    };
    let parts: Vec<_> = masses.par_chunks(RUN).enumerate().map(of_run).collect();
    parts
        .into_iter()
        .fold(none(), |[with_fixed, gram], [more_with_fixed, more]| [with_fixed + more_with_fixed, gram + more])
}

/// Sets `out` to the sum of some tall matrices, each times a small one.
pub(crate) fn combine_fields(out: MatMut<'_, f64>, terms: &[[MatRef<'_, f64>; 2]]) {
    out.par_row_chunks_mut(3 * RUN).enumerate().for_each(|(run, mut rows)| {
        for (index, [tall, small]) in terms.iter().enumerate() {
            let accum = if index == 0 { Accum::Replace } else { Accum::Add };
            let tall = tall.subrows(3 * RUN * run, rows.nrows());
            matmul(&mut rows, accum, tall, small, 1.0, Par::Seq);
        }
    });
}

/// `columns` has some fields `C`, as many as `new_rows` has rows, and then other vectors. This sets `new_rows` to `Bᵀ`
/// for `B = (C − F Fᵀ M C) T`, and returns the coordinates of the other vectors in `[F B]`.
pub(super) fn extend_basis(
    fixed: MatRef<'_, f64>,
    masses: &[f64],
    columns: &Mat<f64>,
    new_rows: MatMut<'_, f64>,
) -> Mat<f64> {
    let count = new_rows.nrows();
    let others = columns.ncols() - count;
    let fields = columns.subcols(0, count);

    // The products in the mass, of all columns with the fixed fields and with the new ones.
    let [fixed_shares, products] = products_in_mass(fixed, masses, columns.as_ref());
    let mut gram = products.subrows(0, count).to_owned();
    let lengths: Vec<f64> = (0..count).map(|k| gram[(k, k)]).collect();
    gram -= fixed_shares.subcols(0, count).transpose() * &fixed_shares;

    let root = inverse_root(gram.subcols(0, count).to_owned(), &lengths);
    let fixed_part = -(fixed_shares.subcols(0, count) * &root);
    combine_fields(new_rows.transpose_mut(), &[[fields, root.as_ref()], [fixed, fixed_part.as_ref()]]);
    faer::concat![[fixed_shares.subcols(count, others)], [root.transpose() * gram.subcols(count, others)]]
}
