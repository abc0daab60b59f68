//! Where the stiffness has blocks: one for each vertex and each neighbour, row by row. The diagonal is not stored.

use std::ops::Range;

use glam::UVec2;

use super::records::{Coupling, EdgeCell, MeshEdge};
use crate::Result;
use crate::gpu::Buffers;
use crate::mesh::Incidence;
use crate::world::Solid;

/// Within runs of so many, edges are sorted by their number of cells, so that the lanes of a workgroup end together.
const SORTED_EDGES: usize = 512;

pub(super) struct Pattern {
    /// Where each vertex's row begins, and where the last one ends.
    starts: Vec<usize>,
    /// Rising within each row.
    neighbours: Vec<u32>,
}

impl Pattern {
    pub(super) fn new(body: &Solid, incidence: &Incidence) -> Self {
        let mut starts = vec![0];
        let mut neighbours = Vec::new();
        for vertex in 0..body.masses.len() {
            let nodes = incidence.of(vertex).flat_map(|(cell, _)| body.cells[cell].node_vertices());
            let mut row: Vec<u32> = nodes.filter(|&other| other as usize != vertex).collect();
            row.sort_unstable();
            row.dedup();
            neighbours.append(&mut row);
            starts.push(neighbours.len());
        }
        Self { starts, neighbours }
    }

    /// The vertex's slots in `couplings`.
    pub(super) fn row(&self, vertex: usize) -> Range<usize> {
        self.starts[vertex]..self.starts[vertex + 1]
    }

    pub(super) fn neighbours(&self, vertex: usize) -> &[u32] {
        &self.neighbours[self.row(vertex)]
    }

    pub(super) fn edge_count(&self) -> usize {
        self.neighbours.len() / 2
    }

    fn slot(&self, vertex: u32, neighbour: u32) -> u32 {
        let before = self.neighbours(vertex as usize).partition_point(|&other| other < neighbour);
        (self.starts[vertex as usize] + before) as u32
    }

    /// Adds the tables `mesh_edges`, `edge_cells` and `couplings`, for cells that come in `order`.
    /// Returns the most cells around an edge.
    pub(super) fn add_tables(&self, buffers: &mut Buffers, body: &Solid, order: &[u32]) -> Result<usize> {
        // List each cell under its edges, which go by their slot in the lower vertex's row.
        let mut entries = Vec::new();
        for (place, &cell) in (0..).zip(order) {
            let nodes = (0..).zip(body.cells[cell as usize].node_vertices());
            for (i, low) in nodes.clone() {
                for (j, high) in nodes.clone().filter(|&(_, high)| low < high) {
                    entries.push((UVec2::new(low, high), EdgeCell { nodes: UVec2::new(i, j), cell: place }));
                }
            }
        }
        entries.sort_by_key(|(vertices, _)| vertices.to_array());

        // Edges follow the cells that they read.
        let mut runs: Vec<_> = entries.chunk_by(|a, b| a.0 == b.0).collect();
        runs.sort_by_key(|run| run[0].1.cell);
        for chunk in runs.chunks_mut(SORTED_EDGES) {
            chunk.sort_by_key(|run| run.len());
        }

        let mut edges = Vec::new();
        let mut edge_cells = Vec::new();
        for run in &runs {
            let vertices = run[0].0;
            let slots = UVec2::new(self.slot(vertices.x, vertices.y), self.slot(vertices.y, vertices.x));
            let first = edge_cells.len() as u32;
            edge_cells.extend(run.iter().map(|entry| entry.1));
            edges.push(MeshEdge { vertices, slots, first, end: edge_cells.len() as u32 });
        }
        buffers.records("mesh_edges", &edges)?;
        buffers.records("edge_cells", &edge_cells)?;
        buffers.zeroed_records::<Coupling>("couplings", self.neighbours.len())?;
        Ok(runs.iter().map(|run| run.len()).max().unwrap_or(0))
    }
}
