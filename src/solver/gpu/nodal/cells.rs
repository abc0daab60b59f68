//! The tables of the cells, in an order in which neighbours follow each other, since they gather the same vertices.

use glam::{DVec3, UVec4, Vec3};

use super::records::{CellAtRest, CellCorners, CellNode, PackedTangent};
use crate::Result;
use crate::gpu::Buffers;
use crate::mesh::{Incidence, cluster};
use crate::solver::gpu::Portion;
use crate::solver::gpu::records::Material;
use crate::world::{MOST_NODES, Solid};

/// Cells that lie together in space and in the tables.
const CLUSTER: usize = 64;

/// See `kernels/solver/nodal/cells.wgsl`.
const NO_SLOT: u32 = u32::MAX;

/// The entries that each cell has in `cell_nodes`.
pub(crate) fn nodes_in_row(body: &Solid) -> usize {
    match (body.is_quadratic, body.dimension()) {
        (false, _) => 0,
        (true, 2) => 6,
        (true, _) => MOST_NODES,
    }
}

/// The body's cell in each place of the tables. Each portion keeps its range.
pub(super) fn cell_order(body: &Solid, portions: &[Portion]) -> Vec<u32> {
    let centres: Vec<DVec3> = body.cells.iter().map(|cell| body.rest(cell.vertices[0] as usize)).collect();
    let mut order: Vec<u32> = (0..body.cells.len() as u32).collect();
    for portion in portions {
        cluster(&centres, &mut order[portion.cells.clone()], CLUSTER);
    }
    order
}

/// Adds the tables `cell_corners`, `cell_nodes`, `cells_at_rest` and `tangents`.
pub(super) fn add_cells(
    buffers: &mut Buffers,
    body: &Solid,
    portions: &[Portion],
    incidence: &Incidence,
    order: &[u32],
) -> Result<()> {
    let mut slots = vec![[0; MOST_NODES]; body.cells.len()];
    for (slot, &(cell, node)) in (0..).zip(&incidence.entries) {
        slots[cell as usize][node as usize] = slot;
    }
    let dampings = portions.iter().flat_map(|portion| portion.cells.clone().map(|_| portion.damping.stiffness));
    let mut corners = Vec::new();
    let mut nodes = Vec::new();
    let mut at_rest = Vec::new();
    for (&index, damping) in order.iter().zip(dampings) {
        let cell = &body.cells[index as usize];
        let [_, gradient_1, gradient_2, gradient_3] = cell.gradients.map(|gradient| gradient.as_vec3());
        let material = Material::new(&cell.material, cell.volume);
        let slots = &slots[index as usize];
        corners.push(CellCorners { vertices: cell.vertices.into(), slots: UVec4::from_slice(slots) });
        at_rest.push(CellAtRest { material, gradient_1, gradient_2, gradient_3, damping: damping as f32 });

        // A linear cell among quadratic ones fills its row with nodes that count for nothing.
        if body.is_quadratic {
            let end = nodes.len() + nodes_in_row(body);
            nodes.extend(cell.node_numbers().map(|node| CellNode {
                rates: cell.shape_rates(node).as_vec3(),
                vertex: cell.vertex(node),
                slot: slots[node],
            }));
            nodes.resize(end, CellNode { rates: Vec3::ZERO, vertex: cell.vertices[0], slot: NO_SLOT });
        }
    }
    buffers.records("cell_nodes", &nodes)?;
    buffers.records("cell_corners", &corners)?;
    buffers.records("cells_at_rest", &at_rest)?;
    buffers.zeroed_records::<PackedTangent>("tangents", body.cells.len())
}
