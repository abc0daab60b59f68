//! What lets the full-order solver take several bodies as one, with forces that it does not know.

use std::ops::Range;

use glam::DVec3;

use crate::Result;
use crate::gpu::{Buffers, Constants, Kernel};
use crate::scene::Damping;
use crate::world::Solid;

/// The part of a solid that is one body.
#[derive(Clone, Debug)]
pub(crate) struct Portion {
    pub(crate) vertices: Range<usize>,
    pub(crate) cells: Range<usize>,
    pub(crate) damping: Damping,
    /// At the start.
    pub(crate) velocities: Vec<DVec3>,
    /// Whether the solver's own preconditioner takes it.
    pub(crate) is_coarsened: bool,
    /// Whether its free vertices get a `goal`; see `kernels/solver/nodal/node.wgsl`.
    pub(crate) is_jumping: bool,
}

impl Portion {
    pub(crate) fn whole(body: &Solid) -> Self {
        let (vertices, cells) = (0..body.masses.len(), 0..body.cells.len());
        let velocities = vertices.clone().map(|v| body.initial_velocity(v)).collect();
        Self { vertices, cells, damping: body.damping, velocities, is_coarsened: true, is_jumping: false }
    }
}

/// What an extension makes its kernels with.
pub(crate) struct Shop<'a> {
    pub(crate) buffers: &'a mut Buffers,
    pub(crate) constants: &'a Constants,
    pub(crate) lanes: usize,
    /// The aggregates of each portion.
    pub(crate) groups: &'a [Range<usize>],
}

/// Kernels that go beside the solver's own.
#[derive(Debug, Default)]
pub(crate) struct Extras {
    pub(crate) before_aim: Vec<Kernel>,
    pub(crate) after_aim: Vec<Kernel>,
    /// These write the tables `extra_gradients`, `extra_blocks` and `extra_products`, which have a record for each vertex.
    pub(crate) forces: Vec<Kernel>,
    pub(crate) blocks: Vec<Kernel>,
    pub(crate) apply: Vec<Kernel>,
    /// After a linear solve has been set up, and after each of its updates.
    pub(crate) factor: Vec<Kernel>,
    pub(crate) precondition: Vec<Kernel>,
    /// After the search has ended.
    pub(crate) close: Vec<Kernel>,
    /// The iterations of conjugate gradients that most solves need, if its preconditioner makes those few.
    pub(crate) short_solve: Option<u32>,
}

pub(crate) type Extension<'a> = &'a dyn Fn(Shop) -> Result<Extras>;
