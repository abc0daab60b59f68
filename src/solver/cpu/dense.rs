//! Products of dense vectors and matrices, on one thread.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, ColMut, ColRef, Mat, MatRef, Par};
use glam::DVec3;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    ColRef::from_slice(a).transpose() * ColRef::from_slice(b)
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

/// The vector of two or three entries.
#[inline]
pub(crate) fn padded(entries: &[f64]) -> DVec3 {
    DVec3::new(entries[0], entries[1], entries.get(2).copied().unwrap_or_default())
}
