//! The tables of the cells, in an order in which neighbours follow each other, since they gather the same vertices.

use glam::DVec3;

use super::records::{CellAtRest, CellCorners, PackedTangent};
use crate::Result;
use crate::gpu::Buffers;
use crate::mesh::{Incidence, cluster};
use crate::solver::gpu::Portion;
use crate::solver::gpu::records::Material;
use crate::world::Solid;

/// Cells that lie together in space and in the tables.
const CLUSTER: usize = 64;

/// The body's cell in each place of the tables. Each portion keeps its range.
pub(super) fn cell_order(body: &Solid, portions: &[Portion]) -> Vec<u32> {
    let centres: Vec<DVec3> = body.cells.iter().map(|cell| body.rest(cell.vertices[0] as usize)).collect();
    let mut order: Vec<u32> = (0..body.cells.len() as u32).collect();
    for portion in portions {
        cluster(&centres, &mut order[portion.cells.clone()], CLUSTER);
    }
    order
}

/// Adds the tables `cell_corners`, `cells_at_rest` and `tangents`.
pub(super) fn add_cells(
    buffers: &mut Buffers,
    body: &Solid,
    portions: &[Portion],
    incidence: &Incidence,
    order: &[u32],
) -> Result<()> {
    let mut slots = vec![[0; 4]; body.cells.len()];
    for (slot, &(cell, node)) in (0..).zip(&incidence.entries) {
        slots[cell as usize][node as usize] = slot;
    }
    let dampings = portions.iter().flat_map(|portion| portion.cells.clone().map(|_| portion.damping.stiffness));
    let mut corners = Vec::new();
    let mut at_rest = Vec::new();
    for (&index, damping) in order.iter().zip(dampings) {
        let cell = &body.cells[index as usize];
        let [_, gradient_1, gradient_2, gradient_3] = cell.gradients.map(|gradient| gradient.as_vec3());
        let material = Material::new(&cell.material, cell.volume);
        corners.push(CellCorners { vertices: cell.vertices.into(), slots: slots[index as usize].into() });
        at_rest.push(CellAtRest { material, gradient_1, gradient_2, gradient_3, damping: damping as f32 });
    }
    buffers.records("cell_corners", &corners)?;
    buffers.records("cells_at_rest", &at_rest)?;
    buffers.zeroed_records::<PackedTangent>("tangents", body.cells.len())
}
