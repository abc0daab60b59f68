//! The kernels that keep a character's solve to its constraint; see `kernels/solver/nodal/rig/space.wgsl`.

use glam::{Vec3, Vec4};

use super::records::Multiplied;
use crate::Result;
use crate::gpu::{Buffers, Constants, Kernel};
use crate::solver::gpu::rig::posing_kernels;
use crate::world::{RigSpace, Solid};

/// The lanes that share a sum over all vertices, on hardware and on software.
const WIDE_LANES: usize = 256;
const NARROW_LANES: usize = 16;

/// The stages that differ for a character. For another body each is the solver's one kernel.
pub(super) struct Projected {
    pub(super) begin: Vec<Kernel>,
    /// The two halves of an iteration of conjugate gradients, around the coarse level.
    pub(super) product: Vec<Kernel>,
    pub(super) update: Vec<Kernel>,
}

impl Projected {
    /// The solver's kernels over vertices take so many `workgroups`.
    pub(super) fn new(buffers: &mut Buffers, constants: &Constants, body: &Solid, workgroups: usize) -> Result<Self> {
        let stage = |buffers: &Buffers, name| buffers.kernel(name, constants, workgroups).map(|kernel| vec![kernel]);
        let begin = stage(buffers, "solver/nodal/begin")?;
        let Some(rig) = &body.rig else {
            let product = stage(buffers, "solver/nodal/cg_product")?;
            return Ok(Self { begin, product, update: stage(buffers, "solver/nodal/cg_update")? });
        };
        let quads = add_tables(buffers, &rig.space)?;

        // The solver's kernels write into tables of their own, and a projection writes what the next one reads.
        buffers.swap("multiplied", "free_multiplied");
        let product = stage(buffers, "solver/nodal/cg_product")?;
        buffers.swap("multiplied", "free_multiplied");
        buffers.swap("preconditioned", "free_preconditioned");
        let update = stage(buffers, "solver/nodal/cg_update")?;
        buffers.swap("preconditioned", "free_preconditioned");

        let vertices = body.masses.len();
        let lanes = if buffers.gpu().wide { WIDE_LANES } else { NARROW_LANES };
        let constants = constants.clone().count("VERTICES", vertices).count("RIG_QUADS", quads).count("LANES", lanes);
        let projection = |gather, project| -> Result<Vec<Kernel>> {
            Ok(vec![buffers.kernel(gather, &constants, quads)?, buffers.kernel_over(project, &constants, vertices)?])
        };
        let of_guess = projection("solver/nodal/rig/gather_guess", "solver/nodal/rig/project_guess")?;
        let of_product = projection("solver/nodal/rig/gather_product", "solver/nodal/rig/project_product")?;
        let of_direction = projection("solver/nodal/rig/gather_direction", "solver/nodal/rig/project_direction")?;
        Ok(Self {
            begin: [posing_kernels(buffers, body, body.cells.len())?, begin, of_guess].concat(),
            product: [product, of_product].concat(),
            update: [update, of_direction].concat(),
        })
    }
}

/// Returns the groups of four fields. The fields are scaled to a hold of one in all, so that any unit fits `f32`.
fn add_tables(buffers: &mut Buffers, space: &RigSpace) -> Result<usize> {
    let vertices = space.holds.len();
    let total_hold: f64 = space.holds.iter().sum();
    let quads = space.fields.ncols().div_ceil(4);
    let mut fields = Vec::new();
    for (vertex, row) in space.fields.row_iter().enumerate() {
        let scale = if space.holds[vertex] > 0.0 { total_hold.sqrt() } else { 0.0 };
        fields.extend(row.iter().map(|&entry| (scale * entry) as f32));
        fields.resize(4 * quads * (vertex + 1), 0.0);
    }
    buffers.table("rig_fields", &fields)?;
    buffers.records("rig_holds", &space.holds.iter().map(|hold| (hold / total_hold) as f32).collect::<Vec<_>>())?;

    buffers.zeroed_records::<[Vec4; 3]>("rig_amounts", quads)?;
    buffers.zeroed_records::<Multiplied>("free_multiplied", vertices)?;
    buffers.zeroed_records::<Vec3>("free_preconditioned", vertices)?;
    Ok(quads)
}
