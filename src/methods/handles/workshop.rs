//! What a correction makes its kernels with.

use crate::gpu::{Buffers, Constants, Kernel};

pub(crate) struct Workshop<'a> {
    pub(crate) buffers: &'a mut Buffers,
    /// A correction adds its own, and the import of its hook: `CORRECTION` or `DENT`.
    pub(crate) constants: Constants,
    /// The solver's free coordinates, in whole groups of four.
    pub(crate) coordinates: usize,
    /// The vertices at which the map is linearised, with one that is dragged; and those that are only placed.
    pub(crate) sites: usize,
    pub(crate) others: usize,
}

/// Those that come between the choice of the poses and the handles' kernels over the vertices.
#[derive(Default)]
pub(crate) struct CorrectionKernels {
    /// Before a solve, for the values and the Jacobian at the sites.
    pub(crate) linearize: Vec<Kernel>,
    /// After it, for the values at the other vertices.
    pub(crate) advance: Vec<Kernel>,
}

impl Workshop<'_> {
    /// Sets `is_linearized` for the kernels that are made from now on.
    pub(crate) fn set_linearized(&mut self, is_linearized: bool) -> crate::Result<()> {
        self.buffers.shared("is_linearized", &u32::from(is_linearized))
    }
}
