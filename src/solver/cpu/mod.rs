//! The reference backend, in double precision: one Newton solver for every kinematic map.

mod energy;
mod linear;
mod map;
mod newton;
mod nodal;
mod pairs;
mod sparse;
mod stepper;

pub(crate) use linear::LinearMap;
pub(crate) use map::Map;
pub(crate) use nodal::NodalMap;
pub(crate) use sparse::SparseHessian;
pub(crate) use stepper::CpuStepper;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    faer::ColRef::from_slice(a).transpose() * faer::ColRef::from_slice(b)
}

/// `y += factor x`
fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// Fewer cells than this are not worth a second thread.
const CELLS_PER_TASK: usize = 1024;

#[cfg(test)]
mod tests;
