//! The map of full order, `x = X + u`: three coordinates for each vertex.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::constraint::Constraint;
use super::map::{Map, Point, Start};
use super::{CELLS_PER_TASK, SparseHessian};
use crate::Result;
use crate::physics::svd::nearest_rotation;
use crate::physics::{Tangent, outer};
use crate::solver::inputs::driven_vertices;
use crate::solver::{Inputs, Keeper};
use crate::world::{Field, Solid};

pub(crate) struct NodalMap {
    body: Arc<Solid>,
    masses: Vec<f64>,
    held: Vec<usize>,
    points: Vec<Point>,
    hessian: SparseHessian,
    constraint: Option<Constraint>,
    /// The displacements before the last step, less their rigid motion.
    shape: Vec<DVec3>,
}

impl NodalMap {
    pub(crate) fn new(body: &Arc<Solid>) -> Result<Self> {
        Ok(Self {
            body: body.clone(),
            masses: body.masses.iter().flat_map(|&mass| [mass; 3]).collect(),
            held: (0..3 * body.free.len()).filter(|i| !body.free[i / 3] || i % 3 >= body.dimension()).collect(),
            points: body.cells.iter().map(|cell| Point { material: cell.material, weight: cell.volume }).collect(),
            hessian: SparseHessian::new(body)?,
            constraint: None,
            shape: vec![DVec3::ZERO; body.masses.len()],
        })
    }

    /// Keeps every step orthogonal to the fields of `basis`.
    pub(crate) fn within_null_space(self, basis: Option<faer::Mat<f64>>) -> Self {
        Self { constraint: basis.map(Constraint::new), ..self }
    }
}

impl Map for NodalMap {
    fn keep(&mut self, _: &[f64], keeper: &mut Keeper) {
        keeper.numbers("shape", &mut self.shape);
    }

    fn masses(&self) -> &[f64] {
        &self.masses
    }

    fn held(&self) -> &[usize] {
        &self.held
    }

    fn points(&self) -> &[Point] {
        &self.points
    }

    fn initial_velocity(&self) -> Vec<f64> {
        (0..self.body.free.len()).flat_map(|v| self.body.initial_velocity(v).to_array()).collect()
    }

    /// Guesses that a body with no pin carries on its deformation, turned to where it would coast. A stiff one then
    /// starts with no false strain.
    fn begin_step(&mut self, start: &mut Start, inputs: &Inputs, _: &[DVec3]) {
        let body = &self.body;
        if body.has_pins() || inputs.scheme.dt == 0.0 {
            return;
        }
        let [u, coasting]: [&[DVec3]; 2] = [&start.position, &start.coasting].map(|vector| cast_slice(vector));
        let (guess, arm) = (cast_slice_mut::<_, DVec3>(&mut start.guess), |v: usize| body.rest(v) - body.centre);
        let centre_of = |x: &[DVec3]| x.iter().zip(&body.masses).map(|(x, mass)| x * mass).sum::<DVec3>() / body.mass;
        let moment_of =
            |x: &dyn Fn(usize) -> DVec3| (0..u.len()).map(|v| body.masses[v] * outer(x(v), arm(v))).sum::<DMat3>();
        let (centre, travel, moment) = (centre_of(u), centre_of(guess), moment_of(&|v| arm(v) + u[v]));
        let [now, turn] =
            [moment, moment + moment_of(&|v| coasting[v])].map(|moment| nearest_rotation(moment, body.dimension()));
        for v in (0..u.len()).filter(|&v| body.free[v]) {
            let shape = now.transpose() * (arm(v) + u[v] - centre) - arm(v);
            guess[v] = turn * (arm(v) + 2.0 * shape - self.shape[v]) - arm(v) + centre + travel - u[v];
            self.shape[v] = shape;
        }
    }

    fn drive(&self, inputs: &Inputs, q: &mut [f64]) {
        let q: &mut [DVec3] = cast_slice_mut(q);
        driven_vertices(&self.body).zip(&inputs.driven).for_each(|(v, &displacement)| q[v] = displacement);
    }

    fn accelerations(&self, q: &[f64], field: &Field, out: &mut [f64]) {
        let vertices = self.body.mesh.vertices.iter().zip(cast_slice::<_, DVec3>(q));
        cast_slice_mut(out).iter_mut().zip(vertices).for_each(|(out, (rest, u))| *out = field.at(rest + u));
    }

    fn push(&self, v: &[f64], gradients: &mut [DMat3]) {
        let v: &[DVec3] = cast_slice(v);
        let cells = gradients.par_iter_mut().zip(&self.body.cells).with_min_len(CELLS_PER_TASK);
        cells.for_each(|(gradient, cell)| *gradient = cell.gradient(|vertex| v[vertex]));
    }

    fn pull(&self, stresses: &[DMat3], out: &mut [f64]) {
        let out: &mut [DVec3] = cast_slice_mut(out);
        for (cell, stress) in self.body.cells.iter().zip(stresses) {
            cell.vertices.iter().zip(cell.gradients).for_each(|(&v, gradient)| out[v as usize] += stress * gradient);
        }
    }

    fn push_vertex(&self, v: &[f64], vertex: usize) -> DVec3 {
        DVec3::from_slice(&v[3 * vertex..])
    }

    fn pull_vertex(&self, vertex: usize, force: DVec3, out: &mut [f64]) {
        cast_slice_mut::<_, DVec3>(out)[vertex] += force;
    }

    fn reach(&self, v: &[f64]) -> f64 {
        cast_slice::<_, DVec3>(v).iter().map(|v| v.length_squared()).fold(0.0, f64::max).sqrt()
    }

    fn set_stiffness(&mut self, tangents: &[Tangent]) {
        self.hessian.set_stiffness(tangents);
    }

    fn factor(&mut self, mass_weight: f64, vertices: &[(usize, DMat3)]) -> bool {
        self.hessian.factor(mass_weight, vertices)
            && self.constraint.iter_mut().all(|own| own.factor(&mut self.hessian))
    }

    fn solve(&mut self, vector: &mut [f64]) {
        self.hessian.solve(faer::ColMut::from_slice_mut(vector).as_mat_mut());
        self.constraint.iter().for_each(|own| own.project(faer::ColMut::from_slice_mut(vector)));
    }
}
