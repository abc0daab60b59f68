//! The tables of a sum of forces over all cells; see `kernels/solver/cell_forces.wgsl`.

use glam::{UVec2, Vec3};

use super::affine::records::CubatureCell;
use crate::Result;
use crate::gpu::Buffers;
use crate::world::{Cell, Solid};

/// Each cell counts with its entry of `volumes`. With none, the tables are empty and no kernel may sum them.
pub(crate) fn add_cell_forces(buffers: &mut Buffers, body: &Solid, volumes: &[f64]) -> Result<()> {
    let mut ranges = Vec::new();
    let mut corners = Vec::new();
    if !volumes.is_empty() {
        let incidence = body.incidence();
        for v in 0..body.masses.len() {
            let first = corners.len() as u32;
            corners.extend(incidence.of(v).map(|(cell, corner)| (4 * cell + corner) as u32));
            ranges.push(UVec2::new(first, corners.len() as u32));
        }
    }
    let weighted = |(cell, &volume): (&Cell, &f64)| CubatureCell::new(&Cell { volume, ..*cell });
    buffers.records("force_cells", &body.cells.iter().zip(volumes).map(weighted).collect::<Vec<_>>())?;
    buffers.records("corner_ranges", &ranges)?;
    buffers.records("vertex_corners", &corners)?;
    buffers.zeroed_records::<Vec3>("corner_forces", 4 * volumes.len())
}
