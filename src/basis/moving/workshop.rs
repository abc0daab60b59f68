//! What a method makes its kernels with, for a [`Moving`](super::Moving) subspace on the GPU.

use crate::Result;
use crate::gpu::{Buffers, Constants, Kernel};
use crate::solver::gpu::affine::records::Tile;
use crate::solver::{Saved, Saving};

/// The longest run of vertices that one invocation sums.
const LONGEST_RUN: usize = 16_384;

/// A method's side on the GPU.
pub(crate) trait GpuSource: Send + 'static {
    /// What to say if its kernels set the frame's `strayed`.
    const STRAYED: Option<&'static str> = None;
    /// The buffers that [`GpuSource::save`] reads.
    const KEPT: &'static [&'static str] = &[];

    /// The kernels that give each step's fields. They read `deformation`, and write the first groups of `columns`.
    /// They may also write `cubature`, with its count in the state's `points`.
    fn kernels(&self, shop: &mut Workshop) -> Result<Vec<Kernel>>;

    fn save(&self, _buffers: &Buffers, _state: &mut Saving) -> Result<()> {
        Ok(())
    }

    fn restore(&self, _buffers: &Buffers, _state: &Saved) -> Result<()> {
        Ok(())
    }
}

pub(crate) struct Workshop<'a> {
    pub(crate) buffers: &'a mut Buffers,
    /// They have the `LANES` of a kernel that is one workgroup, and `RUNS`.
    pub(crate) constants: Constants,
    pub(crate) vertices: usize,
    /// Groups of four in `F`.
    pub(super) fixed_quads: usize,
    /// The runs in which a sum over all vertices is shared out.
    pub(crate) runs: usize,
}

impl<'a> Workshop<'a> {
    pub(super) fn new(buffers: &'a mut Buffers, constants: Constants, vertices: usize, fixed_quads: usize) -> Self {
        let is_wide = buffers.gpu().wide;
        let runs = if is_wide { 128 } else { 16 }.max(vertices.div_ceil(LONGEST_RUN));
        let lanes = if is_wide || vertices > 50_000 { 256 } else { 64 };
        Self { buffers, constants: constants.count("RUNS", runs).count("LANES", lanes), vertices, fixed_quads, runs }
    }

    /// A kernel with one invocation for each run, of each of so many `sums`.
    pub(crate) fn summing(&self, name: &'static str, constants: &Constants, sums: usize) -> Result<Kernel> {
        let lanes = self.buffers.gpu().lanes();
        self.buffers.kernel(name, &constants.clone().count("LANES", lanes), (self.runs * sums).div_ceil(lanes))
    }

    /// Sums the products in the mass of the `quads` groups of `columns` with `F` and with each other, into new
    /// `partials`. It also returns the constants for the kernel that reads those.
    pub(crate) fn gram_kernel(&mut self, quads: usize) -> Result<(Kernel, Constants)> {
        let tiles = quads * (self.fixed_quads + quads);
        self.buffers.zeroed::<Tile>("partials", self.runs * tiles)?;
        let constants = self.constants.clone().count("COLUMN_QUADS", quads);
        Ok((self.summing("basis/moving/gram", &constants, tiles)?, constants))
    }
}
