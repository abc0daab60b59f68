//! The map of a [`Subspace`], with a dense Hessian.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use glam::{DMat3, DQuat, DVec3};

use super::map::{Map, Point, Start};
use super::{DenseHessian, add_product, add_scaled, multiply};
use crate::physics::svd::nearest_rotation;
use crate::physics::{Tangent, double_dot, skew};
use crate::solver::{Inputs, Keeper, Subspace};
use crate::world::{Field, Solid};

pub(crate) struct LinearMap {
    body: Arc<Solid>,
    subspace: Arc<Subspace>,
    masses: Vec<f64>,
    held: Vec<usize>,
    points: Vec<Point>,
    /// `R` of the floating frame.
    rotation: DMat3,
    /// How far the frame's origin is from the centre of mass at rest.
    shift: DVec3,
    /// The coordinates before the last step, less their rigid motion.
    shape: Vec<f64>,
    /// `(C J)ᵀ` for the tangent `C` of each point or vertex.
    weighted: Mat<f64>,
    hessian: DenseHessian,
}

impl LinearMap {
    pub(crate) fn new(body: &Arc<Solid>, subspace: &Arc<Subspace>) -> Self {
        let (size, cubature) = (subspace.size(), &subspace.cubature);
        let point = |(&cell, &weight): (&u32, &f64)| Point { material: body.cells[cell as usize].material, weight };
        Self {
            body: body.clone(),
            subspace: subspace.clone(),
            masses: vec![1.0; size],
            held: (subspace.free..size).collect(),
            points: cubature.cells.iter().zip(&cubature.weights).map(point).collect(),
            rotation: DMat3::IDENTITY,
            shift: DVec3::ZERO,
            shape: vec![0.0; size],
            weighted: Mat::zeros(size, subspace.shape.ncols()),
            hessian: DenseHessian::default(),
        }
    }

    /// The matrix that takes `(q, 1)` to the coordinates of the field `matrix (X − X̄ + U q) + vector`.
    fn affine(&self, matrix: DMat3, vector: DVec3) -> Mat<f64> {
        let Subspace { moments, momenta, .. } = &*self.subspace;
        let size = momenta.len();
        let constant = |a: usize, b: usize| if b == size { momenta[a].dot(vector) } else { 0.0 };
        Mat::from_fn(size, size + 1, |a, b| double_dot(matrix, moments[a * (size + 1) + b]) + constant(a, b))
    }

    /// Adds the frame's own motion to the local displacement of a vertex.
    fn in_world(&self, local: DVec3, vertex: usize) -> DVec3 {
        let arm = self.body.rest(vertex) - self.body.centre;
        self.shift + (self.rotation - DMat3::IDENTITY) * arm + self.rotation * local
    }
}

impl Map for LinearMap {
    fn keep(&mut self, _: &[f64], keeper: &mut Keeper) {
        keeper.numbers("rotation", std::slice::from_mut(&mut self.rotation));
        keeper.numbers("shift", std::slice::from_mut(&mut self.shift));
        keeper.numbers("shape", &mut self.shape);
    }

    fn twin(&self) -> Option<Self> {
        Some(Self::new(&self.body, &self.subspace))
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
        self.subspace.initial_velocity(&self.body)
    }

    /// Moves a floating frame to the centre of mass, and turns it to where the body would coast.
    fn begin_step(&mut self, start: &mut Start, inputs: &Inputs, _: &[DVec3]) {
        let subspace = self.subspace.clone();
        let Subspace { floating: true, moments, momenta, spread, .. } = &*subspace else { return };
        let (size, body) = (momenta.len(), &self.body);
        let centre_of =
            |q: &[f64]| momenta.iter().zip(q).map(|(&momentum, &q)| q * momentum).sum::<DVec3>() / body.mass;
        let moment_of = |q: &[f64]| (0..size).map(|a| q[a] * moments[a * (size + 1) + size]).sum::<DMat3>();
        let (centre, moment) = (centre_of(&start.position), spread + moment_of(&start.position));
        let [now, turn] =
            [moment, moment + moment_of(&start.coasting)].map(|moment| nearest_rotation(moment, body.dimension()));

        // The change is projected and not the whole, so that no rounding in the basis builds up.
        let [undo, change] =
            [now, turn].map(|r| self.affine(r.transpose() - DMat3::IDENTITY, -(r.transpose() * centre)));
        let mut shape = start.position.clone();
        multiply(&mut shape, Accum::Add, undo.as_ref(), &[&start.position[..], &[1.0]].concat());
        let Start { position, velocity, still, coasting, guess } = start;
        for vector in [&mut *position, velocity, still, coasting, &mut *guess] {
            let before = vector.clone();
            multiply(vector, Accum::Add, change.subcols(0, size), &before);
        }
        add_scaled(position, 1.0, change.col_as_slice(size));

        // The guess carries on the deformation within the turned frame. A stiff body then starts with no false strain.
        if inputs.scheme.dt > 0.0 {
            let travel = centre_of(guess);
            (0..size).for_each(|a| guess[a] = 2.0 * shape[a] - self.shape[a] + momenta[a].dot(travel) - position[a]);
        }
        self.shape = shape;
        self.shift += self.rotation * centre;
        self.rotation = DMat3::from_quat(DQuat::from_mat3(&(self.rotation * turn)).normalize());
    }

    fn drive(&self, inputs: &Inputs, q: &mut [f64]) {
        if !self.held.is_empty() {
            q[self.subspace.free..].copy_from_slice(&self.subspace.driven(&inputs.driven));
        }
    }

    fn accelerations(&self, q: &[f64], field: &Field, out: &mut [f64]) {
        let to_local = self.rotation.transpose();
        let at_centre = to_local * field.at(self.body.centre + self.shift);
        out.iter_mut().zip(&self.subspace.momenta).for_each(|(out, momentum)| *out = momentum.dot(at_centre));
        if field.angular != DVec3::ZERO {
            let circular = self.affine(skew(to_local * field.angular), DVec3::ZERO);
            multiply(out, Accum::Add, circular.as_ref(), &[q, &[1.0]].concat());
        }
    }

    fn push(&self, v: &[f64], gradients: &mut [DMat3]) {
        multiply(cast_slice_mut(gradients), Accum::Replace, self.subspace.shape.transpose(), v);
    }

    fn pull(&self, stresses: &[DMat3], out: &mut [f64]) {
        multiply(out, Accum::Add, self.subspace.shape.as_ref(), cast_slice(stresses));
    }

    fn displacement(&self, q: &[f64], vertex: usize) -> DVec3 {
        self.in_world(self.subspace.at_vertex(q, vertex), vertex)
    }

    fn push_vertex(&self, v: &[f64], vertex: usize) -> DVec3 {
        self.rotation * self.subspace.at_vertex(v, vertex)
    }

    fn pull_vertex(&self, vertex: usize, force: DVec3, out: &mut [f64]) {
        if force != DVec3::ZERO {
            let local = self.rotation.transpose() * force;
            (0..3).for_each(|i| add_scaled(out, local[i], self.subspace.basis.col_as_slice(3 * vertex + i)));
        }
    }

    fn reach(&self, v: &[f64]) -> f64 {
        v.iter().zip(&self.subspace.amplitudes).map(|(v, amplitude)| v.abs() * amplitude).sum()
    }

    fn reconstruct(&self, q: &[f64], out: &mut [DVec3]) {
        out.fill(DVec3::ZERO);
        self.subspace.fields.add_columns(0, q, cast_slice_mut(out));
        if self.subspace.floating {
            out.iter_mut().enumerate().for_each(|(vertex, u)| *u = self.in_world(*u, vertex));
        }
    }

    fn set_stiffness(&mut self, tangents: &[Tangent]) {
        let shape = &self.subspace.shape;
        for (k, tangent) in tangents.iter().enumerate() {
            let matrix = tangent.matrix();
            let matrix = MatRef::from_column_major_slice(matrix.as_flattened(), 9, 9);
            matmul(self.weighted.subcols_mut(9 * k, 9), Accum::Replace, shape.subcols(9 * k, 9), matrix, 1.0, Par::Seq);
        }
        self.hessian.stiffness = Mat::zeros(shape.nrows(), shape.nrows());
        add_product(&mut self.hessian.stiffness, shape.as_ref(), self.weighted.as_ref());
    }

    fn factor(&mut self, mass_weight: f64, vertices: &[(usize, DMat3)]) -> bool {
        self.hessian.factor(self.subspace.basis.as_ref(), self.subspace.free, self.rotation, mass_weight, vertices)
    }

    fn solve(&mut self, vector: &mut [f64]) {
        self.hessian.solve(vector);
    }
}
