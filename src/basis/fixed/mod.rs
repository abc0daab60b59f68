//! A basis that is written once. Its coordinates are the state, so a step visits the vertices only to place them.

mod cpu;
pub(crate) mod format1;
mod gpu;
mod rig;
mod state;
mod subspace;
pub(crate) mod tables;

pub(crate) use cpu::FixedBasis;
pub(crate) use gpu::FixedStepper;
pub(crate) use subspace::{Subspace, shape_matrix};
