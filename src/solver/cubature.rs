//! The cells on which a reduced body's elasticity is integrated.

use crate::world::{Cell, Solid};

/// Cells whose weighted sum stands for the sum over all cells.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cubature {
    pub(crate) cells: Vec<u32>,
    /// The volume that each stands for.
    pub(crate) weights: Vec<f64>,
}

/// The cells of a cubature that have weight, and their vertices.
#[derive(Clone, Debug, Default)]
pub(crate) struct Nodes {
    /// Rising.
    pub(crate) vertices: Vec<u32>,
    /// With their corners numbered within `vertices`, and their weights as their volumes.
    pub(crate) cells: Vec<Cell>,
}

impl Cubature {
    /// Every cell, with its own volume.
    pub(crate) fn whole(body: &Solid) -> Self {
        let cells = (0..body.cells.len() as u32).collect();
        Self { cells, weights: body.cells.iter().map(|cell| cell.volume).collect() }
    }

    /// Each cell with its weight as its volume.
    pub(crate) fn weighted_cells<'a>(&'a self, body: &'a Solid) -> impl Iterator<Item = Cell> + Clone + 'a {
        self.cells.iter().zip(&self.weights).map(|(&cell, &volume)| Cell { volume, ..body.cells[cell as usize] })
    }
}

impl Nodes {
    pub(crate) fn new(body: &Solid, cells: impl Iterator<Item = Cell> + Clone) -> Self {
        let mut is_node = vec![false; body.masses.len()];
        for cell in cells.clone() {
            cell.node_vertices().for_each(|vertex| is_node[vertex as usize] = true);
        }
        let vertices: Vec<u32> = (0..is_node.len() as u32).filter(|&vertex| is_node[vertex as usize]).collect();

        let mut node_of = vec![0; body.masses.len()];
        for (node, &vertex) in (0..).zip(&vertices) {
            node_of[vertex as usize] = node;
        }
        let renumbered = |cell: Cell| cell.renumbered(|vertex| node_of[vertex as usize]);
        Self { cells: cells.map(renumbered).collect(), vertices }
    }
}
