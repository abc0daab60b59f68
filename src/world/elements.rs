//! The finite elements of a mesh, linear or quadratic, and their masses.

use super::Cell;
use crate::mesh::Mesh;
use crate::physics::Elastic;
use crate::{Error, Result};

/// The share of a quadratic cell's mass at a corner, and on an edge: what its linear children give them, on average
/// over the ways to cut it. The integrals of the shape functions will not do, since those of corners are not positive.
pub(super) const TRIANGLE_MASSES: [f64; 2] = [1.0 / 12.0, 1.0 / 4.0];
pub(super) const TETRAHEDRON_MASSES: [f64; 2] = [1.0 / 32.0, 7.0 / 48.0];

pub(crate) struct Elements {
    pub(crate) cells: Vec<Cell>,
    /// Of each of those.
    pub(crate) densities: Vec<f64>,
    /// Of each vertex; zero where no cell uses it.
    pub(crate) masses: Vec<f64>,
}

impl Elements {
    /// `materials` has the elastic constants and the density of each cell.
    pub(super) fn linear(mesh: &Mesh, materials: &[(Elastic, f64)]) -> Self {
        let mut elements = Self::empty(mesh);
        for (corners, &(material, density)) in mesh.cells().zip(materials) {
            let cell = Cell::linear(mesh, corners, material);
            for &vertex in corners {
                elements.masses[vertex as usize] += density * cell.volume / corners.len() as f64;
            }
            elements.cells.push(cell);
            elements.densities.push(density);
        }
        elements
    }

    /// The Gauss points of each cell follow each other, in the order of its corners. The mesh has a node on each edge.
    pub(crate) fn quadratic(mesh: &Mesh, materials: &[(Elastic, f64)]) -> Result<Self> {
        let shares = if mesh.dimension == 2 { TRIANGLE_MASSES } else { TETRAHEDRON_MASSES };
        let mut elements = Self::empty(mesh);
        for (corners, &(material, density)) in mesh.cells().zip(materials) {
            for near in 0..corners.len() {
                let point = Cell::gauss_point(mesh, corners, near, material);
                if point.volume <= 0.0 {
                    return Err(folded(mesh, corners));
                }
                for node in point.node_numbers() {
                    elements.masses[point.vertex(node) as usize] +=
                        density * point.volume * shares[usize::from(node >= 4)];
                }
                elements.cells.push(point);
                elements.densities.push(density);
            }
        }
        Ok(elements)
    }

    /// `∫ ρ N` of each vertex's shape function, over its mass.
    pub(super) fn field_shares(&self) -> Vec<f64> {
        let mut shares = vec![0.0; self.masses.len()];
        for (cell, density) in self.cells.iter().zip(&self.densities) {
            for node in cell.node_numbers() {
                let vertex = cell.vertex(node) as usize;
                shares[vertex] += density * cell.volume * cell.shape_value(node) / self.masses[vertex];
            }
        }
        shares
    }

    fn empty(mesh: &Mesh) -> Self {
        Self { cells: Vec::new(), densities: Vec::new(), masses: vec![0.0; mesh.vertices.len()] }
    }
}

/// The error for the quadratic cell at these vertices.
pub(super) fn folded(mesh: &Mesh, vertices: &[u32]) -> Error {
    Error::input(format!(
        "the mesh file's mid-edge nodes fold the cell at {}; straighten its edges, or use `order = 1`",
        mesh.place(mesh.centre_of(vertices))
    ))
}
