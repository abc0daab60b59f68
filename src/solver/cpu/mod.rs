//! The reference backend, in double precision: one Newton solver for every kinematic map.

mod constraint;
mod dense;
mod energy;
mod handles;
mod krylov;
mod linear;
mod map;
mod newton;
mod nodal;
mod objective;
mod pairs;
mod sparse;
mod stepper;

pub(super) use dense::{DenseHessian, add_product, multiply};
pub(crate) use handles::HandleMap;
pub(crate) use linear::LinearMap;
pub(crate) use map::{Map, Point, Start};
pub(crate) use newton::Newton;
pub(crate) use nodal::NodalMap;
pub(crate) use objective::{Member, Objective, Opening, Outlook, Touchable};
pub(crate) use sparse::SparseHessian;
pub(crate) use stepper::CpuStepper;

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    faer::ColRef::from_slice(a).transpose() * faer::ColRef::from_slice(b)
}

/// `y += factor x`
pub(super) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// Fewer cells than this are not worth a second thread.
const CELLS_PER_TASK: usize = 1024;

#[cfg(test)]
mod tests;
