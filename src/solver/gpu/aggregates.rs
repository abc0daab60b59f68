//! The coarse level of the full-order preconditioner: groups of neighbouring vertices that move rigidly.

use std::ops::Range;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use glam::{DMat3, DVec3, Mat3};

use super::records::Aggregate;
use super::{Portion, entry};
use crate::mesh::{Incidence, cluster};
use crate::physics::{damping, laws, skew};
use crate::solver::Problem;
use crate::solver::inputs::driven_vertices;
use crate::world::Solid;
use crate::{Error, Result};

/// The dense inverse grows with the square of their number, so large meshes get larger ones.
const MOST_AGGREGATES: usize = 256;
const LEAST_MEMBERS: usize = 32;

pub(super) struct Aggregates {
    /// The vertices of each, of those that cells use.
    groups: Vec<Vec<u32>>,
    /// The most in one.
    pub(super) members: usize,
    /// Those of each portion, and how many of the first are in the coarse level.
    pub(super) ranges: Vec<Range<usize>>,
    pub(super) coarse: usize,
    /// For each vertex its aggregate, and its rest position from that one's centre.
    arms: Vec<(usize, DVec3)>,
}

impl Aggregates {
    pub(super) fn new(body: &Solid, portions: &[Portion]) -> Self {
        let used = body.masses.iter().filter(|&&mass| mass > 0.0).count();
        let members = used.div_ceil(used.isqrt().min(MOST_AGGREGATES)).next_multiple_of(16).max(LEAST_MEMBERS);
        let (mut groups, mut ranges, mut coarse) = (Vec::new(), vec![0..0; portions.len()], 0);
        for is_coarsened in [true, false] {
            coarse = groups.len();
            for (portion, range) in portions.iter().zip(&mut ranges).filter(|own| own.0.is_coarsened == is_coarsened) {
                let mut own: Vec<u32> =
                    portion.vertices.clone().filter(|&v| body.masses[v] > 0.0).map(|v| v as u32).collect();
                cluster(&body.mesh.vertices, &mut own, members);
                *range = groups.len()..groups.len() + own.len().div_ceil(members);
                groups.extend(own.chunks(members).map(<[u32]>::to_vec));
            }
        }
        let mut arms = vec![(0, DVec3::ZERO); body.masses.len()];
        for (aggregate, group) in groups.iter().enumerate() {
            let centre = group.iter().map(|&v| body.rest(v as usize)).sum::<DVec3>() / group.len() as f64;
            group.iter().for_each(|&v| arms[v as usize] = (aggregate, body.rest(v as usize) - centre));
        }
        Self { groups, members, ranges, coarse, arms }
    }

    pub(super) fn len(&self) -> usize {
        self.groups.len()
    }

    /// The buffer `aggregates`.
    pub(super) fn records(&self, portions: &[Portion]) -> Vec<Aggregate> {
        let mut all = vec![Aggregate { rotation: Mat3::ZERO, ..Aggregate::default() }; self.len()];
        for (portion, range) in portions.iter().zip(&self.ranges) {
            all[range.clone()].iter_mut().for_each(|own| own.damping = portion.damping.mass as f32);
        }
        all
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
        let place = |group: &Vec<u32>, i: usize| {
            group.get(i).map_or([[0.0; 4], [0.0, 0.0, 0.0, FIXED], [0.0; 4]], |&v| member(v as usize))
        };
        self.groups.iter().flat_map(|group| (0..self.members).map(|i| place(group, i))).collect()
    }

    /// The table `coarse_inverse`, of the Hessian at rest in a usual step.
    pub(super) fn inverse(&self, problem: &Problem, portions: &[Portion]) -> Result<Vec<[f32; 4]>> {
        let (body, count, scheme) = (&problem.body, self.coarse, problem.usual_scheme);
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
        for portion in portions.iter().filter(|own| own.is_coarsened) {
            for cell in &body.cells[portion.cells.clone()] {
                let (mut tangent, sigma) = laws::tangent(&cell.material, DMat3::ZERO, body.dimension());
                damping::add_tangent(&mut tangent, &cell.material, sigma, portion.damping.stiffness * scheme.rate);
                for (i, j) in (0..16).map(|n| (n % 4, n / 4)) {
                    let block = tangent.block(cell.gradients[i], cell.gradients[j]) * cell.volume;
                    add(cell.vertices[i] as usize, cell.vertices[j] as usize, block);
                }
            }
            let mass_weight = scheme.mass_weight(portion.damping) + problem.shift;
            portion.vertices.clone().for_each(|v| add(v, v, DMat3::IDENTITY * (body.masses[v] * mass_weight)));
        }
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
