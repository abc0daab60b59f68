//! The tables of a sum of forces over all cells; see `kernels/solver/cell_forces.wgsl`.

use glam::{UVec2, Vec3};

use super::affine::records::CubatureCell;
use crate::Result;
use crate::gpu::Buffers;
use crate::world::Solid;

pub(crate) fn add_cell_forces(buffers: &mut Buffers, body: &Solid) -> Result<()> {
    let incidence = body.mesh.incidence();
    let mut ranges = Vec::new();
    let mut corners = Vec::new();
    for v in 0..body.masses.len() {
        let first = corners.len() as u32;
        corners.extend(incidence.of(v).map(|(cell, corner)| (4 * cell + corner) as u32));
        ranges.push(UVec2::new(first, corners.len() as u32));
    }
    buffers.records("force_cells", &body.cells.iter().map(CubatureCell::new).collect::<Vec<_>>())?;
    buffers.records("corner_ranges", &ranges)?;
    buffers.records("vertex_corners", &corners)?;
    buffers.zeroed_records::<Vec3>("corner_forces", 4 * body.cells.len())
}
