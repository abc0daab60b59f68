//! The rotation of the material at each vertex, by which an old factor is turned, and the strain of a correction.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::{CELLS_PER_TASK, VERTICES_PER_TASK};
use crate::physics::svd::nearest_rotation;
use crate::physics::{cofactor, double_dot, trace};
use crate::world::{Cell, Solid};

/// A cell that is this many times longer than it is thick would be strained by any difference between the frames of
/// its corners, so they share one.
const SLENDERNESS: f64 = 20.0;
/// Newton's method for a rotation ends after a change this small, whose square is what is left.
const POLAR_CHANGE: f64 = 1e-3;
const POLAR_ITERATIONS: usize = 6;

/// Sets of vertices that share a frame. Most have only one.
pub(super) struct Regions {
    of_vertex: Vec<usize>,
    count: usize,
}

impl Regions {
    pub(super) fn new(body: &Solid) -> Self {
        // Each vertex links to an earlier one of its region, or to itself.
        let mut links: Vec<usize> = (0..body.masses.len()).collect();
        for cell in body.cells.iter().filter(|cell| is_slender(body, cell)) {
            let roots: Vec<usize> = cell.node_vertices().map(|vertex| root(&mut links, vertex as usize)).collect();
            let first = roots.iter().copied().fold(usize::MAX, usize::min);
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

    /// The rotation of the mean deformation around each region, given the [`deformations`] at the vertices.
    pub(super) fn frames(&self, dimension: usize, deformations: Vec<DMat3>) -> Vec<DMat3> {
        let mut sums = vec![DMat3::ZERO; self.count];
        for (&region, sum) in self.of_vertex.iter().zip(deformations) {
            sums[region] += sum;
        }
        sums.into_par_iter().with_min_len(VERTICES_PER_TASK).map(|sum| rotation_of(sum, dimension)).collect()
    }
}

/// The integral of the deformation gradient over the cells around each vertex, given the displacement gradients.
pub(super) fn deformations(body: &Solid, gradients: &[DMat3]) -> Vec<DMat3> {
    let mut sums = vec![DMat3::ZERO; body.masses.len()];
    for (cell, gradient) in body.cells.iter().zip(gradients) {
        let integral = (gradient + DMat3::IDENTITY) * cell.volume;
        for vertex in cell.node_vertices() {
            sums[vertex as usize] += integral;
        }
    }
    sums
}

/// As [`nearest_rotation`], and several times faster where a few of Newton's iterations find it.
pub(super) fn rotation_of(deformation: DMat3, dimension: usize) -> DMat3 {
    let mut polar = deformation * (3.0 / double_dot(deformation, deformation)).sqrt();
    for _ in 0..POLAR_ITERATIONS {
        let minors = cofactor(polar);
        let volume = polar.x_axis.dot(minors.x_axis);
        if volume <= 0.0 {
            break;
        }
        let change = 0.5 * (minors * volume.recip() - polar);
        polar += change;
        if double_dot(change, change) < POLAR_CHANGE * POLAR_CHANGE {
            return polar;
        }
    }
    nearest_rotation(deformation, dimension)
}

/// The most that the `motions` of the vertices change the deformation gradient of a cell. Slender cells do not count,
/// since the least motion strains them.
pub(super) fn largest_strain(body: &Solid, motions: &[DVec3]) -> f64 {
    let larger = |largest: f64, cell: &Cell| {
        let change = cell.gradient(|vertex| motions[vertex]);
        let square = trace(change.transpose() * change);
        if square > largest && !is_slender(body, cell) { square } else { largest }
    };
    body.cells.par_iter().with_min_len(CELLS_PER_TASK).fold(|| 0.0, larger).reduce(|| 0.0, f64::max).sqrt()
}

pub(super) fn is_slender(body: &Solid, cell: &Cell) -> bool {
    body.slenderness(cell) > SLENDERNESS
}

/// Follows the links to their end, and shortens them on the way.
fn root(links: &mut [usize], mut vertex: usize) -> usize {
    while links[vertex] != vertex {
        links[vertex] = links[links[vertex]];
        vertex = links[vertex];
    }
    vertex
}
