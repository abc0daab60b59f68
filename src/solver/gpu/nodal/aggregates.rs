//! The coarse level of the full-order preconditioner: groups of neighbouring vertices that move rigidly.

use std::ops::Range;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use glam::{DMat3, DVec3, Mat3, Vec3};

use super::records::{Aggregate, Compliance, Member};
use crate::mesh::{Incidence, cluster};
use crate::physics::{damping, laws, skew};
use crate::solver::Problem;
use crate::solver::gpu::Portion;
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
    pub(super) fn member_records(&self, body: &Solid, incidence: &Incidence) -> Vec<Member> {
        let mut pins: Vec<i32> =
            body.free.iter().map(|&free| if free { Member::FREE } else { Member::FIXED }).collect();
        for (index, v) in driven_vertices(body).enumerate() {
            pins[v] = index as i32;
        }
        let member = |v: usize| Member {
            arm: self.arms[v].1.as_vec3(),
            vertex: v as u32,
            mass: body.masses[v] as f32,
            first: incidence.starts[v],
            end: incidence.starts[v + 1],
            pin: pins[v],
        };
        let vacant = Member { pin: Member::FIXED, ..Member::default() };
        self.places().map(|vertex| vertex.map_or(vacant, member)).collect()
    }

    /// The table `rest_positions`.
    pub(super) fn rest_positions(&self, body: &Solid) -> Vec<Vec3> {
        self.places().map(|vertex| vertex.map_or(Vec3::ZERO, |v| (body.rest(v) - body.centre).as_vec3())).collect()
    }

    /// The vertex in each place of each aggregate, if it is taken.
    fn places(&self) -> impl Iterator<Item = Option<usize>> {
        self.groups.iter().flat_map(|group| (0..self.members).map(|place| group.get(place).map(|&v| v as usize)))
    }

    /// The table `coarse_inverse`, of the Hessian at rest in a usual step.
    pub(super) fn inverse(&self, problem: &Problem, portions: &[Portion]) -> Result<Vec<[Compliance; 2]>> {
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

        let between = |a: usize, b: usize| [0, 3].map(|load| compliance(&inverse, 6 * a, 6 * b + load));
        Ok((0..count).flat_map(|a| (0..count).map(move |b| between(a, b))).collect())
    }
}

/// The six rows and three columns of `inverse` that begin at `row` and `column`.
fn compliance(inverse: &Mat<f64>, row: usize, column: usize) -> Compliance {
    let part = |first_row: usize, axis: usize| DVec3::from_slice(&inverse.col_as_slice(column + axis)[first_row..]);
    let [shift_x, shift_y, shift_z] = [0, 1, 2].map(|axis| part(row, axis).as_vec3());
    let [turn_x, turn_y, turn_z] = [0, 1, 2].map(|axis| part(row + 3, axis).as_vec3());
    Compliance { shift_x, shift_y, shift_z, turn_x, turn_y, turn_zx: turn_z.x, turn_zy: turn_z.y, turn_zz: turn_z.z }
}
