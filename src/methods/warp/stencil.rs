//! The displacement gradient at each vertex, by least squares over its neighbours.

use glam::{DMat3, Vec3, Vec3A};

use super::gpu_records::Neighbour;
use crate::physics::outer;
use crate::world::Solid;

/// `G = Σ (u − u_own) gradientᵀ` over each vertex's neighbours.
pub(super) struct Stencils {
    starts: Vec<usize>,
    neighbours: Vec<Neighbour>,
}

impl Stencils {
    pub(super) fn new(body: &Solid) -> Self {
        let incidence = body.incidence();
        let mut stencils = Self { starts: vec![0], neighbours: Vec::new() };
        for v in 0..body.masses.len() {
            let corners = incidence.of(v).flat_map(|(cell, _)| body.cells[cell].vertices);
            let mut around: Vec<u32> = corners.filter(|&other| other as usize != v).collect();
            around.sort_unstable();
            around.dedup();

            let arm = |other: u32| body.rest(other as usize) - body.rest(v);
            let mut moment: DMat3 = around.iter().map(|&other| outer(arm(other), arm(other))).sum();
            if body.dimension() == 2 {
                moment.z_axis.z = moment.x_axis.x;
            }
            let neighbour = |&vertex: &u32| Neighbour { gradient: (moment.inverse() * arm(vertex)).as_vec3(), vertex };
            stencils.neighbours.extend(around.iter().map(neighbour));
            stencils.starts.push(stencils.neighbours.len());
        }
        stencils
    }

    #[inline(always)]
    pub(super) fn of(&self, v: usize) -> &[Neighbour] {
        &self.neighbours[self.starts[v]..self.starts[v + 1]]
    }

    /// In single precision, which is plenty for the rotation of a vertex.
    #[inline(always)]
    pub(super) fn gradient(&self, v: usize, displacements: &[Vec3A]) -> DMat3 {
        let mut columns = [Vec3A::ZERO; 3];
        for &Neighbour { gradient: Vec3 { x, y, z }, vertex } in self.of(v) {
            let difference = displacements[vertex as usize] - displacements[v];
            columns = [columns[0] + x * difference, columns[1] + y * difference, columns[2] + z * difference];
        }
        let [x, y, z] = columns;
        DMat3::from_cols(x.as_dvec3(), y.as_dvec3(), z.as_dvec3())
    }
}
