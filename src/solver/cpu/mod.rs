//! The reference backend, in double precision: one Newton solver, for the space of any method.

mod affine;
mod constraint;
mod dense;
mod energy;
mod newton;
mod nodal;
mod objective;
mod pairs;
mod quadrature;
mod space;
mod sparse;
mod stepper;
mod touch;
mod vertex_pair;

pub(crate) use affine::{AffineSpace, Basis, FloatingFrame};
pub(crate) use dense::{add_scaled, dot, multiply};
pub(crate) use newton::Newton;
pub(crate) use nodal::FullOrder;
pub(crate) use objective::{Member, Objective, Opening, Outlook, Touchable};
pub(crate) use space::{Kinematics, Point, Space, Start};
pub(crate) use sparse::SparseHessian;
pub(crate) use stepper::CpuStepper;
pub(crate) use touch::Spot;

/// Fewer cells than this are not worth a second thread.
const CELLS_PER_TASK: usize = 1024;

#[cfg(test)]
mod tests;
