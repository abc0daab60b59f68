//! How the vertices of a force or a spring share it: by mass in a volume, by area on a face, and by length on a line.

use std::collections::BTreeSet;

use glam::{DMat3, DVec3};

use super::elements::{Elements, TETRAHEDRON_MASSES};
use crate::mesh::Mesh;
use crate::physics::{outer, trace};

/// The share of a quadratic line, triangle and tetrahedron at each corner, and on each edge.
const QUADRATIC_SHARES: [[f64; 2]; 3] = [[1.0 / 6.0, 2.0 / 3.0], [0.0, 1.0 / 3.0], TETRAHEDRON_MASSES];

/// Shares are tilted in so many rounds. Each counts a spread of at least this share of the whole along every axis, so
/// that none tilts a flat face along its normal.
const TILTS: usize = 4;
const LEAST_SPREAD: f64 = 0.02;

/// A cell, a face or an edge, with its mass, area or length.
struct Simplex {
    corners: Vec<u32>,
    measure: f64,
}

/// The cells that vertices are chosen from.
pub(super) struct Sharing<'a> {
    /// By their corners, where they are placed.
    pub(super) mesh: &'a Mesh,
    pub(super) is_quadratic: bool,
    pub(super) elements: &'a Elements,
}

impl Sharing<'_> {
    /// One for each of the rising `vertices`. They sum to 1.
    pub(super) fn shares(&self, vertices: &[u32]) -> Vec<f64> {
        let is_chosen = |vertex: &u32| vertices.binary_search(vertex).is_ok();
        let chosen_corners = |cell: &[u32]| cell.iter().copied().filter(is_chosen).collect::<Vec<_>>();
        let dimension = self.mesh.dimension;

        // The vertices are a volume, a part of the boundary, a cut or a line: the first of those that most of them form.
        let whole_cells = || {
            let cells = self.mesh.cells().enumerate().filter(|(_, cell)| cell.iter().all(is_chosen));
            cells.map(|(index, cell)| Simplex { corners: cell.to_vec(), measure: self.mass_of(index) }).collect()
        };
        let outer_sides = || {
            let sides = self.mesh.boundary_facets().into_iter().filter(|side| side.iter().all(is_chosen));
            sides.map(|side| self.measured(side[..dimension].to_vec())).collect()
        };
        let parts_of_cells = |count: usize| {
            let parts: BTreeSet<_> = self.mesh.cells().flat_map(|cell| subsets(chosen_corners(cell), count)).collect();
            parts.into_iter().map(|corners| self.measured(corners)).collect()
        };
        let weights = (self.weights(vertices, whole_cells()))
            .or_else(|| self.weights(vertices, outer_sides()))
            .or_else(|| (2..=dimension).rev().find_map(|count| self.weights(vertices, parts_of_cells(count))))
            .unwrap_or_else(|| vec![1.0; vertices.len()]);

        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    }

    /// Tilts the `shares` until their mean lies at `centre`. A mesh rounds off the rim of a surface's face unevenly,
    /// which would otherwise give a straight pull a lever.
    pub(super) fn centre_on(&self, centre: DVec3, vertices: &[u32], shares: &mut [f64]) {
        let points: Vec<DVec3> = vertices.iter().map(|&vertex| self.mesh.vertices[vertex as usize]).collect();
        for _ in 0..TILTS {
            let weighted = || points.iter().zip(shares.iter());
            let mean: DVec3 = weighted().map(|(point, share)| share * point).sum();
            let spread: DMat3 = weighted().map(|(point, share)| *share * outer(point - mean, point - mean)).sum();
            let slope = (spread + LEAST_SPREAD * trace(spread) * DMat3::IDENTITY).inverse() * (centre - mean);
            if !slope.is_finite() {
                return;
            }
            shares
                .iter_mut()
                .zip(&points)
                .for_each(|(share, point)| *share *= (1.0 + slope.dot(point - mean)).max(0.0));
            let total: f64 = shares.iter().sum();
            shares.iter_mut().for_each(|share| *share /= total);
        }
    }

    /// What each vertex gets of the `simplices`, if more than half of the corners among them lie in one. Each other
    /// corner gets the mean. A node on an edge that leaves them gets nothing, as a box catches such nodes by chance.
    fn weights(&self, vertices: &[u32], simplices: Vec<Simplex>) -> Option<Vec<f64>> {
        let mut weights: Vec<Option<f64>> = vec![None; vertices.len()];
        for simplex in simplices {
            let places = |(vertex, share): (u32, f64)| Some((vertices.binary_search(&vertex).ok()?, share));
            let nodes: Option<Vec<_>> = self.nodes(&simplex.corners).into_iter().map(places).collect();
            for (place, share) in nodes.unwrap_or_default() {
                *weights[place].get_or_insert(0.0) += share * simplex.measure;
            }
        }

        let mut is_corner = vec![false; self.mesh.vertices.len()];
        self.mesh.cells.iter().for_each(|&corner| is_corner[corner as usize] = true);
        let corners: Vec<usize> = (0..vertices.len()).filter(|&place| is_corner[vertices[place] as usize]).collect();
        let covered = corners.iter().filter(|&&place| weights[place].is_some()).count();
        if 2 * covered <= corners.len() {
            return None;
        }
        let mean = weights.iter().flatten().sum::<f64>() / covered as f64;
        for place in corners {
            weights[place].get_or_insert(mean);
        }
        Some(weights.into_iter().map(Option::unwrap_or_default).collect())
    }

    /// The nodes of a simplex, each with its share of it.
    fn nodes(&self, corners: &[u32]) -> Vec<(u32, f64)> {
        if !self.is_quadratic {
            return corners.iter().map(|&corner| (corner, 1.0 / corners.len() as f64)).collect();
        }
        let [at_corner, on_edge] = QUADRATIC_SHARES[corners.len() - 2];
        let middles = self.mesh.edges_of(corners).map(|ends| (self.mesh.edge_nodes[&ends], on_edge));
        corners.iter().map(|&corner| (corner, at_corner)).chain(middles).collect()
    }

    fn mass_of(&self, cell: usize) -> f64 {
        let points = if self.is_quadratic { self.mesh.dimension + 1 } else { 1 };
        let mass = |point: usize| self.elements.densities[point] * self.elements.cells[point].volume;
        (points * cell..points * (cell + 1)).map(mass).sum()
    }

    /// An edge or a face.
    fn measured(&self, corners: Vec<u32>) -> Simplex {
        let edge = |to: usize| self.mesh.vertices[corners[to] as usize] - self.mesh.vertices[corners[0] as usize];
        let measure = if corners.len() == 2 { edge(1).length() } else { edge(1).cross(edge(2)).length() / 2.0 };
        Simplex { corners, measure }
    }
}

/// Each way to take `count` of a few `vertices`, in rising order.
fn subsets(mut vertices: Vec<u32>, count: usize) -> impl Iterator<Item = Vec<u32>> {
    vertices.sort_unstable();
    let masks = (0_u32..1 << vertices.len()).filter(move |mask| mask.count_ones() as usize == count);
    masks.map(move |mask| (0..vertices.len()).filter(|k| mask >> k & 1 == 1).map(|k| vertices[k]).collect())
}
