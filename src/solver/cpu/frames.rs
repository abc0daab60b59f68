//! The rotation of the material at each vertex, by which an old factor is turned, and the strain of a correction.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::{CELLS_PER_TASK, VERTICES_PER_TASK};
use crate::mesh::Incidence;
use crate::physics::svd::nearest_rotation;
use crate::physics::trace;
use crate::world::{Cell, Solid};

/// A cell that is this many times longer than it is thick would be strained by any difference between the frames of
/// its corners, so they share one.
const SLENDERNESS: f64 = 20.0;

/// Sets of vertices that share a frame. Most have only one.
pub(super) struct Regions {
    of_vertex: Vec<usize>,
    count: usize,
}

impl Regions {
    pub(super) fn new(body: &Solid) -> Self {
        // Each vertex links to an earlier one of its region, or to itself.
        let mut links: Vec<usize> = (0..body.masses.len()).collect();
        for cell in body.cells.iter().filter(|cell| slenderness(body, cell) > SLENDERNESS) {
            let roots = cell.vertices.map(|vertex| root(&mut links, vertex as usize));
            let first = roots.into_iter().fold(usize::MAX, usize::min);
            for root in roots {
                links[root] = first;
            }
        }

        let mut regions = Self { of_vertex: Vec::with_capacity(links.len()), count: 0 };
        for (vertex, link) in links.into_iter().enumerate() {
            regions.of_vertex.push(if link == vertex { regions.count } else { regions.of_vertex[link] });
            regions.count += usize::from(link == vertex);
        }
        regions
    }

    pub(super) fn of(&self, vertex: usize) -> usize {
        self.of_vertex[vertex]
    }

    /// The rotation of the mean deformation around each region, given the displacement gradient of each cell.
    pub(super) fn frames(&self, body: &Solid, incidence: &Incidence, gradients: &[DMat3]) -> Vec<DMat3> {
        let deformation = |(cell, _): (usize, usize)| (gradients[cell] + DMat3::IDENTITY) * body.cells[cell].volume;
        let vertices = (0..self.of_vertex.len()).into_par_iter().with_min_len(VERTICES_PER_TASK);
        let at_vertices: Vec<DMat3> = vertices.map(|vertex| incidence.of(vertex).map(deformation).sum()).collect();
        let mut sums = vec![DMat3::ZERO; self.count];
        for (&region, sum) in self.of_vertex.iter().zip(at_vertices) {
            sums[region] += sum;
        }
        sums.into_par_iter()
            .with_min_len(VERTICES_PER_TASK)
            .map(|sum| nearest_rotation(sum, body.dimension()))
            .collect()
    }
}

/// The most that the `motions` of the vertices change the deformation gradient of a cell. Slender cells do not count,
/// since the least motion strains them.
pub(super) fn largest_strain(body: &Solid, motions: &[DVec3]) -> f64 {
    let larger = |largest: f64, cell: &Cell| {
        let change = cell.gradient(|vertex| motions[vertex]);
        let square = trace(change.transpose() * change);
        if square > largest && slenderness(body, cell) <= SLENDERNESS { square } else { largest }
    };
    body.cells.par_iter().with_min_len(CELLS_PER_TASK).fold(|| 0.0, larger).reduce(|| 0.0, f64::max).sqrt()
}

/// About the length of a cell over its least height.
fn slenderness(body: &Solid, cell: &Cell) -> f64 {
    let corners = cell.vertices.map(|vertex| body.rest(vertex as usize));
    let length = corners.iter().map(|corner| corner.distance(corners[0])).fold(0.0, f64::max);
    length * cell.gradients.iter().map(|gradient| gradient.length()).fold(0.0, f64::max)
}

/// Follows the links to their end, and shortens them on the way.
fn root(links: &mut [usize], mut vertex: usize) -> usize {
    while links[vertex] != vertex {
        links[vertex] = links[links[vertex]];
        vertex = links[vertex];
    }
    vertex
}
