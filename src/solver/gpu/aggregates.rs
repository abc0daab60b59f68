//! The coarse level of the full-order preconditioner: groups of neighbouring vertices that move rigidly.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use glam::{DMat3, DVec3};

use super::entry;
use crate::mesh::{Incidence, cluster};
use crate::physics::{damping, laws, skew};
use crate::solver::inputs::driven_vertices;
use crate::solver::{Problem, Scheme};
use crate::world::Solid;
use crate::{Error, Result};

/// The dense inverse grows with the square of their number, so large meshes get larger ones.
const MOST_AGGREGATES: usize = 256;
const LEAST_MEMBERS: usize = 32;

pub(super) struct Aggregates {
    /// The vertices that cells use, aggregate by aggregate.
    vertices: Vec<u32>,
    /// The size of each but the last.
    pub(super) members: usize,
    /// For each vertex its aggregate, and its rest position from that one's centre.
    arms: Vec<(usize, DVec3)>,
}

impl Aggregates {
    pub(super) fn new(body: &Solid) -> Self {
        let mut vertices: Vec<u32> = (0..body.masses.len() as u32).filter(|&v| body.masses[v as usize] > 0.0).collect();
        let count = vertices.len().isqrt().min(MOST_AGGREGATES);
        let members = vertices.len().div_ceil(count).next_multiple_of(16).max(LEAST_MEMBERS);
        cluster(&body.mesh.vertices, &mut vertices, members);
        let mut arms = vec![(0, DVec3::ZERO); body.masses.len()];
        for (aggregate, group) in vertices.chunks(members).enumerate() {
            let centre = group.iter().map(|&v| body.rest(v as usize)).sum::<DVec3>() / group.len() as f64;
            group.iter().for_each(|&v| arms[v as usize] = (aggregate, body.rest(v as usize) - centre));
        }
        Self { vertices, members, arms }
    }

    pub(super) fn len(&self) -> usize {
        self.vertices.len().div_ceil(self.members)
    }

    /// The table `members`.
    pub(super) fn table(&self, body: &Solid, incidence: &Incidence) -> Vec<[[f32; 4]; 3]> {
        const FIXED: f32 = -2.0;
        let mut pins: Vec<f32> = body.free.iter().map(|&free| if free { -1.0 } else { FIXED }).collect();
        driven_vertices(body).enumerate().for_each(|(i, v)| pins[v] = i as f32);
        let member = |v: usize| {
            let slots = [incidence.starts[v] as f32, incidence.of(v).len() as f32];
            let own = [body.masses[v] as f32, slots[0], slots[1], pins[v]];
            [entry(self.arms[v].1, v as f64), own, entry(body.rest(v) - body.centre, 0.0)]
        };
        let mut table: Vec<_> = self.vertices.iter().map(|&v| member(v as usize)).collect();
        table.resize(self.len() * self.members, [[0.0; 4], [0.0, 0.0, 0.0, FIXED], [0.0; 4]]);
        table
    }

    /// The table `coarse_inverse`, of the Hessian at rest in a step of `scheme`.
    pub(super) fn inverse(&self, problem: &Problem, scheme: Scheme) -> Result<Vec<[f32; 4]>> {
        let (body, count) = (&problem.body, self.len());
        let mut hessian = Mat::<f64>::zeros(6 * count, 6 * count);
        let in_space = DMat3::from_diagonal(DVec3::new(1.0, 1.0, (body.dimension() - 2) as f64));
        let mut add = |v: usize, w: usize, block: DMat3| {
            let [(a, left), (b, right)] =
                [v, w].map(|v| (self.arms[v].0, [in_space, in_space * skew(-self.arms[v].1)]));
            for (i, j) in
                [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().filter(|_| a >= b && body.free[v] && body.free[w])
            {
                let entries = (left[i].transpose() * block * right[j]).to_cols_array();
                (0..9).for_each(|n| hessian[(6 * a + 3 * i + n % 3, 6 * b + 3 * j + n / 3)] += entries[n]);
            }
        };
        for cell in &body.cells {
            let (mut tangent, sigma) = laws::tangent(&cell.material, DMat3::ZERO, body.dimension());
            damping::add_tangent(&mut tangent, &cell.material, sigma, body.damping.stiffness * scheme.rate);
            for (i, j) in (0..16).map(|n| (n % 4, n / 4)) {
                let block = tangent.block(cell.gradients[i], cell.gradients[j]) * cell.volume;
                add(cell.vertices[i] as usize, cell.vertices[j] as usize, block);
            }
        }
        let mass_weight = scheme.mass_weight(body.damping) + problem.shift;
        body.masses.iter().enumerate().for_each(|(v, mass)| add(v, v, DMat3::IDENTITY * (mass * mass_weight)));
        // The small share keeps the inverse definite in single precision. A motion that moves nothing gets a 1.
        for i in 0..6 * count {
            hessian[(i, i)] = if hessian[(i, i)] > 0.0 { hessian[(i, i)] * (1.0 + 1e-6) } else { 1.0 };
        }
        let singular = |_| Error::Solve(format!("{}: its stiffness at rest is not definite", body.name));
        let inverse = hessian.llt(Side::Lower).map_err(singular)?.inverse();

        let mut table = Vec::with_capacity(10 * count * count);
        for (row, column) in (0..count).flat_map(|a| (0..2 * count).map(move |half| (6 * a, 3 * half))) {
            let part = |i: usize, j: usize| DVec3::from_slice(&inverse.col_as_slice(column + j)[row + i..]);
            table.extend((0..3).map(|j| entry(part(0, j), part(3, 2)[j])));
            table.extend((0..2).map(|j| entry(part(3, j), 0.0)));
        }
        Ok(table)
    }
}
