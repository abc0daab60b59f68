//! The reference backend, in double precision: one Newton solver, for the space of any method.

mod actuators;
mod affine;
mod cell_forces;
mod cholesky;
mod condensed;
mod constraint;
mod dense;
mod elasticity;
mod energy;
mod frames;
mod laplacian;
mod newton;
mod nodal;
mod objective;
mod outset;
mod pairs;
mod passes;
mod patch;
mod quadrature;
mod rig;
mod search;
mod space;
mod sparse;
mod stepper;
mod term;
mod touch;
mod two_level;
mod vertex_pair;

pub(crate) use affine::{AffineSpace, Basis, FloatingFrame};
pub(crate) use cell_forces::summed_forces;
pub(crate) use constraint::Constraint;
pub(crate) use dense::{add_scaled, dot, multiply, padded, vectorized};
pub(crate) use newton::Newton;
pub(crate) use nodal::FullOrder;
pub(crate) use objective::{Condensable, Member, Objective, Opening, Outlook, SmoothHessian, Touchable};
pub(crate) use quadrature::StrainTable;
pub(crate) use space::{Kinematics, Point, Space, Start};
pub(crate) use sparse::SparseHessian;
pub(crate) use stepper::CpuStepper;
pub(crate) use term::{ContactLaw, Load, Rubbing, Term, TermKey};

/// Fewer cells than this are not worth a second thread.
const CELLS_PER_TASK: usize = 1024;
/// The same of vertices.
const VERTICES_PER_TASK: usize = 256;

#[cfg(test)]
mod shortcut_tests;
#[cfg(test)]
mod tests;
