//! Products of dense vectors and matrices, on one thread.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Accum, ColMut, ColRef, Mat, MatRef, Par};
use glam::DVec3;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    ColRef::from_slice(a).transpose() * ColRef::from_slice(b)
}

/// `Σ weight x²`, in several sums side by side, which the compiler may not form by itself.
pub(super) fn weighted_square(weights: &[f64], vector: &[f64]) -> f64 {
    let (weights, last_weights) = weights.as_chunks::<8>();
    let (entries, last_entries) = vector.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (weights, entries) in weights.iter().zip(entries) {
        sums = std::array::from_fn(|lane| sums[lane] + weights[lane] * entries[lane] * entries[lane]);
    }
    let last = last_weights.iter().zip(last_entries).map(|(weight, x)| weight * x * x);
    sums.into_iter().chain(last).sum()
}

/// `y += factor x`
pub(crate) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// `out = matrix v`, or with [`Accum::Add`] `out += matrix v`.
pub(crate) fn multiply(out: &mut [f64], accum: Accum, matrix: MatRef<'_, f64>, v: &[f64]) {
    matmul(ColMut::from_slice_mut(out), accum, matrix, ColRef::from_slice(v), 1.0, Par::Seq);
}

/// Adds the lower triangle of `a bᵀ`.
pub(crate) fn add_product(sum: &mut Mat<f64>, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
    let whole = BlockStructure::Rectangular;
    triangular::matmul(sum, BlockStructure::TriangularLower, Accum::Add, a, whole, b.transpose(), whole, 1.0, Par::Seq);
}

/// The inverse of the symmetric matrix with this lower triangle, if that is definite.
pub(super) fn definite_inverse(mut matrix: Mat<f64>) -> Option<Mat<f64>> {
    let size = matrix.nrows();
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut scratch);
    cholesky_in_place(matrix.as_mut(), Default::default(), Par::Seq, stack, Default::default()).ok()?;
    let mut root = Mat::zeros(size, size);
    invert_lower_triangular(root.as_mut(), matrix.as_ref(), Par::Seq);
    let [lower, upper] = [BlockStructure::TriangularLower, BlockStructure::TriangularUpper];
    triangular::matmul(&mut matrix, lower, Accum::Replace, root.transpose(), upper, &root, lower, 1.0, Par::Seq);
    for column in 1..size {
        let (left, right) = matrix.split_at_col_mut(column);
        right.col_mut(0).subrows_mut(0, column).copy_from(left.row(column).transpose());
    }
    Some(matrix)
}

/// The vector of two or three entries.
#[inline]
pub(crate) fn padded(entries: &[f64]) -> DVec3 {
    DVec3::new(entries[0], entries[1], entries.get(2).copied().unwrap_or_default())
}

/// Does `work` with the widest instructions that this processor has. Give it `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorized(work: impl FnOnce()) {
    pulp::Arch::new().dispatch(work);
}
