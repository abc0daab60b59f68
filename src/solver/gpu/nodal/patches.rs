//! The tables through which touches on edges and faces reach the vertices and the linear solve.

use encase::ShaderType;
use glam::{UVec2, Vec3};

use crate::Result;
use crate::gpu::{Buffers, Constants, Kernel};
use crate::solver::Problem;
use crate::solver::gpu::outline::{PatchRoom, SLOTS_OF_PATCH, corners_by_vertex};
use crate::solver::gpu::records::PairModel;

/// See `kernels/solver/nodal/slot_models.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct SlotModel {
    model: PairModel,
    trial_model: PairModel,
    tilt_stiffness: Vec3,
    owner: UVec2,
}

/// See `kernels/solver/nodal/patch_forces.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct PatchedVertex {
    first: u32,
    end: u32,
    vertex: u32,
}

/// See `kernels/solver/nodal/patch_couplings.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct PatchCoupling {
    diagonal: Vec3,
    neighbour: u32,
    off_diagonal: Vec3,
}

/// Adds the tables, which are all but empty if the body's vertices are enough.
pub(super) fn add_patch_tables(buffers: &mut Buffers, problem: &Problem, room: PatchRoom) -> Result<()> {
    let outline = &problem.outline;
    let (ranges, corners) = corners_by_vertex(problem);
    let patched = outline.vertices.iter().map(|&vertex| {
        let [first, end] = ranges[vertex as usize].into();
        PatchedVertex { first, end, vertex }
    });
    buffers.records("patched_vertices", &patched.collect::<Vec<_>>())?;
    buffers.records("patched_corners", &corners)?;

    buffers.zeroed::<SlotModel>("slot_models", SLOTS_OF_PATCH * room.patches)?;
    buffers.zeroed_records::<u32>("first_patches", outline.elements.len().max(1))?;
    buffers.zeroed_records::<PatchCoupling>("patch_couplings", (2 * corners.len()).max(1))?;
    buffers.zeroed_records::<UVec2>("patch_coupling_ranges", if corners.is_empty() { 1 } else { ranges.len() })
}

/// The kernel that gathers those touches in a trial, if there can be any.
pub(super) fn patch_forces(buffers: &Buffers, problem: &Problem, constants: &Constants) -> Result<Vec<Kernel>> {
    let count = problem.outline.vertices.len();
    if count == 0 {
        return Ok(Vec::new());
    }
    Ok(vec![buffers.kernel_over("solver/nodal/patch_forces", constants, count)?])
}
