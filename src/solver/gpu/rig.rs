//! Skins a character on the GPU, for any solver. The host samples the clip, and sends only the bones' matrices.

use encase::ShaderType;
use glam::{DMat3, DMat4, Mat3, UVec2, UVec4, Vec3};

use crate::Result;
use crate::gpu::{Buffers, Constants, Kernel};
use crate::world::{BoneMotion, Rig, Solid};

/// See `kernels/solver/rig/skinning.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct BoneStep {
    pose: [Vec3; 4],
    still: [Vec3; 4],
}

/// See `kernels/solver/rig/skinning.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct BoundPoint {
    point: Vec3,
    to_bind: Mat3,
    range: UVec2,
}

/// See `kernels/solver/rig/skinning.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Influence {
    bone: u32,
    weight: f32,
}

/// See `kernels/solver/rig/strain.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct RigCell {
    corners: UVec4,
    gradients: Mat3,
}

/// Adds the flag and the hooks by which a solver's kernels follow the body's bones, if it has any.
pub(super) fn with_hooks(constants: Constants, body: &Solid) -> Constants {
    let is_rigged = body.rig.is_some();
    let hook = |file| if is_rigged { file } else { "solver/rig/none" };
    constants
        .flag("RIGGED", is_rigged)
        .import("POSED_STRAINS", hook("solver/rig/posed_strains"))
        .import("RIG_STILL_STEPS", hook("solver/rig/still_steps"))
}

/// Adds the input and the tables of a character whose solver evaluates these `cells`, in this order.
pub(crate) fn add_tables(buffers: &mut Buffers, body: &Solid, cells: &[u32]) -> Result<()> {
    let Some(rig) = &body.rig else { return Ok(()) };
    buffers.input::<BoneStep>("bone_steps", rig.bones())?;
    add_bindings(buffers, rig)?;

    let vertices = body.masses.len();
    buffers.zeroed_records::<Vec3>("rig_displacements", vertices)?;
    buffers.zeroed_records::<Vec3>("rig_still_steps", vertices)?;
    buffers.zeroed_records::<Mat3>("rig_turns", vertices)?;
    add_cells(buffers, body, cells)
}

/// The part of that which goes by the `cells`. Kernels that were made before keep the tables that they had.
pub(super) fn add_cells(buffers: &mut Buffers, body: &Solid, cells: &[u32]) -> Result<()> {
    if body.rig.is_none() {
        return Ok(());
    }
    let record = |&index: &u32| {
        let cell = &body.cells[index as usize];
        let [_, x, y, z] = cell.gradients;
        RigCell { corners: cell.vertices.into(), gradients: DMat3::from_cols(x, y, z).as_mat3() }
    };
    buffers.records("rig_cells", &cells.iter().map(record).collect::<Vec<_>>())?;
    buffers.zeroed_records::<Mat3>("posed_strains", cells.len())
}

/// The dispatches that begin a character's step, with so many `cells`. Another body has none.
pub(crate) fn posing_kernels(buffers: &Buffers, body: &Solid, cells: usize) -> Result<Vec<Kernel>> {
    if body.rig.is_none() {
        return Ok(Vec::new());
    }
    let vertices = body.masses.len();
    let constants =
        Constants::default().count("VERTICES", vertices).count("CELLS", cells).count("DIMENSION", body.dimension());
    Ok(vec![
        buffers.kernel_over("solver/rig/pose", &constants, vertices)?,
        buffers.kernel_over("solver/rig/strain", &constants, cells)?,
    ])
}

/// Sets the selected member's bones; see [`RigStep`](crate::solver::RigStep).
pub(crate) fn send_bones(buffers: &mut Buffers, pose: &BoneMotion, still: &BoneMotion) {
    let columns = |matrix: &DMat4| [0, 1, 2, 3].map(|column| matrix.col(column).truncate().as_vec3());
    let record = |(pose, still)| BoneStep { pose: columns(pose), still: columns(still) };
    buffers.update("bone_steps", &pose.0.iter().zip(&still.0).map(record).collect::<Vec<_>>());
}

fn add_bindings(buffers: &mut Buffers, rig: &Rig) -> Result<()> {
    let mut points = Vec::new();
    let mut influences = Vec::new();
    for bound in rig.flesh.points.iter().chain(&rig.drawn.points) {
        let first = influences.len() as u32;
        for influence in &bound.influences {
            influences.push(Influence { bone: influence.bone as u32, weight: influence.weight as f32 });
        }
        let range = UVec2::new(first, influences.len() as u32);
        points.push(BoundPoint { point: bound.point.as_vec3(), to_bind: bound.to_bind.as_mat3(), range });
    }
    buffers.records("bound_points", &points)?;
    buffers.records("influences", &influences)
}
