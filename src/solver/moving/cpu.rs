//! The map of a [`Moving`] subspace.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::{Moving, guessing};
use crate::physics::svd::nearest_rotation;
use crate::physics::{Tangent, outer};
use crate::solver::cpu::{DenseHessian, Map, Point, Start, add_product, add_scaled, multiply};
use crate::solver::{Inputs, Keeper, Problem, Scheme, combine};
use crate::world::{Cell, Field, Solid};

/// A share of each field's squared length that is added to it. Fields that nearly depend on others then fade out.
const RIDGE: f64 = 2e-5;
/// The cells in a sample of the stiffness, for each coordinate.
const SAMPLES: usize = 24;

/// The body before a step.
pub(crate) struct Now<'a> {
    pub(crate) inputs: &'a Inputs,
    pub(crate) displacements: &'a [DVec3],
    /// The same, less their rigid motion if the body floats.
    pub(crate) deformation: &'a [DVec3],
    /// `F`
    pub(crate) fixed: MatRef<'a, f64>,
}

pub(crate) struct Renewal {
    /// With three rows for each vertex.
    pub(crate) fields: Mat<f64>,
    /// For each cell of the cubature, if they change.
    pub(crate) weights: Option<Vec<f64>>,
}

/// What a method does before each step.
pub(crate) trait Source: Clone + Send + 'static {
    fn keep(&mut self, _keeper: &mut Keeper) {}
    fn renew(&mut self, now: &Now) -> Renewal;
    /// See [`Status::strayed`](crate::solver::Status::strayed).
    fn strayed(&self) -> Option<&'static str> {
        None
    }
}

/// No fields at all.
#[derive(Clone)]
pub(crate) struct Fixed;

impl Source for Fixed {
    fn renew(&mut self, now: &Now) -> Renewal {
        Renewal { fields: Mat::zeros(now.fixed.nrows(), 0), weights: None }
    }
}

pub(crate) struct MovingMap<S> {
    problem: Problem,
    moving: Moving,
    source: S,
    /// Each vertex's displacement after the last step, and that step's `[v, δ, Δv, a]`.
    last: Vec<DVec3>,
    history: Vec<[DVec3; 4]>,
    scheme: Scheme,
    rotation: DMat3,
    shift: DVec3,
    /// `keep d`, and `[F B]ᵀ` in the first rows.
    base: Vec<DVec3>,
    basis: Mat<f64>,
    masses: Vec<f64>,
    accelerations: Vec<f64>,
    /// The most that a unit of each coordinate moves a vertex on the surface.
    amplitudes: Vec<f64>,
    /// The cells that have weight, with their corners numbered within `nodes`, and `basis` at those.
    cells: Vec<Cell>,
    points: Vec<Point>,
    nodes: Vec<usize>,
    rows: Mat<f64>,
    /// Whether the basis has had no stiffness yet.
    is_fresh: bool,
    hessian: DenseHessian,
}

/// An upper triangle `T` with `Tᵀ gram T = I`, but for the ridge on the `lengths` that the fields had.
pub(crate) fn inverse_root(mut gram: Mat<f64>, lengths: &[f64]) -> Mat<f64> {
    let (size, mut root) = (gram.nrows(), Mat::identity(gram.nrows(), gram.nrows()));
    for k in 0..size {
        let pivot = gram[(k, k)].max(0.0) + RIDGE * lengths[k];
        let inverse = if pivot > 1e-30 { pivot.recip() } else { 0.0 };
        for (i, j) in (k + 1..size).flat_map(|j| (0..size).map(move |i| (i, j))) {
            let share = gram[(j, k)] * inverse;
            if i <= k {
                root[(i, j)] -= share * root[(i, k)];
            } else {
                gram[(i, j)] -= share * gram[(i, k)];
            }
        }
        root.col_mut(k).iter_mut().for_each(|entry| *entry *= inverse.sqrt());
    }
    root
}

impl<S: Source> MovingMap<S> {
    pub(crate) fn new(problem: &Problem, moving: &Moving, source: S) -> Self {
        let (body, fixed) = (&problem.body, &moving.fixed);
        let (count, size) = (body.masses.len(), fixed.ncols());
        let mut map = Self {
            problem: problem.clone(),
            moving: Moving { cubature: moving.cubature_for(problem), ..moving.clone() },
            source,
            last: vec![DVec3::ZERO; count],
            history: (0..count).map(|v| [body.initial_velocity(v), DVec3::ZERO, DVec3::ZERO, DVec3::ZERO]).collect(),
            scheme: Scheme::default(),
            rotation: DMat3::IDENTITY,
            shift: DVec3::ZERO,
            base: vec![DVec3::ZERO; count],
            basis: Mat::from_fn(size + moving.fields, 3 * count, |a, i| if a < size { fixed[(i, a)] } else { 0.0 }),
            masses: vec![1.0; size],
            accelerations: Vec::new(),
            amplitudes: Vec::new(),
            cells: Vec::new(),
            points: Vec::new(),
            nodes: Vec::new(),
            rows: Mat::new(),
            is_fresh: false,
            hessian: DenseHessian::default(),
        };
        map.choose_cells(&map.moving.cubature.weights.clone());
        map
    }

    fn body(&self) -> &Arc<Solid> {
        &self.problem.body
    }

    fn choose_cells(&mut self, weights: &[f64]) {
        let (body, mut places) = (self.body().clone(), vec![u32::MAX; self.last.len()]);
        self.nodes.clear();
        let mut node = |v: u32| {
            if places[v as usize] == u32::MAX {
                places[v as usize] = self.nodes.len() as u32;
                self.nodes.push(v as usize);
            }
            places[v as usize]
        };
        let weighted = self.moving.cubature.cells.iter().zip(weights).filter(|own| *own.1 > 0.0);
        let cell = |(&i, &volume): (&u32, &f64)| Cell {
            vertices: body.cells[i as usize].vertices.map(&mut node),
            volume,
            ..body.cells[i as usize]
        };
        self.cells = weighted.map(cell).collect();
        self.points = self.cells.iter().map(|cell| Point { material: cell.material, weight: cell.volume }).collect();
    }

    /// Moves the frame to the centre of mass, turns it to where the body would coast, and returns the deformation.
    fn float(&mut self) -> Vec<DVec3> {
        let (body, all) = (self.body().clone(), 0..self.last.len());
        if body.has_pins() {
            return self.last.clone();
        }
        let arm = |v: usize| body.rest(v) - body.centre;
        let moment_of =
            |x: &dyn Fn(usize) -> DVec3| all.clone().map(|v| outer(body.masses[v] * x(v), arm(v))).sum::<DMat3>();
        self.shift = all.clone().map(|v| body.masses[v] * self.last[v]).sum::<DVec3>() / body.mass;
        let (moment, ahead) =
            (moment_of(&|v| arm(v) + self.last[v]), moment_of(&|v| combine(&self.history[v], self.scheme.coasting)));
        let back = nearest_rotation(moment, body.dimension()).transpose();
        self.rotation = nearest_rotation(moment + ahead, body.dimension());
        all.map(|v| (back * (arm(v) + self.last[v] - self.shift) - arm(v)) * f64::from(body.free[v])).collect()
    }

    /// Makes `B` from the first `count` of `columns`, and returns the coordinates of the others.
    fn orthonormalize(&mut self, columns: &Mat<f64>, count: usize) -> Mat<f64> {
        let (fixed, masses) = (&self.moving.fixed, &self.problem.body.masses);
        let (mut weighted, size, others) = (columns.clone(), fixed.ncols(), columns.ncols() - count);
        for j in 0..columns.ncols() {
            cast_slice_mut::<_, DVec3>(weighted.col_as_slice_mut(j))
                .iter_mut()
                .zip(masses)
                .for_each(|(x, mass)| *x *= mass);
        }
        let (shares, mut gram) = (fixed.transpose() * &weighted, columns.subcols(0, count).transpose() * &weighted);
        let lengths: Vec<f64> = (0..count).map(|k| gram[(k, k)]).collect();
        gram -= shares.subcols(0, count).transpose() * &shares;
        let root = inverse_root(gram.subcols(0, count).to_owned(), &lengths);
        let mut rows = self.basis.subrows_mut(size, count);
        matmul(&mut rows, Accum::Replace, root.transpose(), columns.subcols(0, count).transpose(), 1.0, Par::Seq);
        matmul(rows, Accum::Add, (shares.subcols(0, count) * &root).transpose(), fixed.transpose(), -1.0, Par::Seq);
        self.masses = vec![1.0; size + count];
        faer::concat![[shares.subcols(count, others)], [root.transpose() * gram.subcols(count, others)]]
    }

    fn local(&self, q: &[f64], vertex: usize) -> DVec3 {
        let axis = |i: usize| self.basis.col_as_slice(3 * vertex + i).iter().zip(q).map(|(u, q)| u * q).sum();
        DVec3::new(axis(0), axis(1), axis(2))
    }

    fn in_world(&self, local: DVec3, vertex: usize) -> DVec3 {
        let arm = self.body().rest(vertex) - self.body().centre;
        self.shift + (self.rotation - DMat3::IDENTITY) * arm + self.rotation * (self.base[vertex] + local)
    }

    fn strains(&self, q: &[f64], mut motions: Vec<DVec3>, gradients: &mut [DMat3]) {
        multiply(cast_slice_mut(&mut motions), Accum::Add, self.rows.transpose(), q);
        gradients.iter_mut().zip(&self.cells).for_each(|(out, cell)| *out = cell.gradient(|node| motions[node]));
    }
}

impl<S: Source> Map for MovingMap<S> {
    fn keep(&mut self, _: &[f64], keeper: &mut Keeper) {
        keeper.numbers("vertices", &mut self.last);
        keeper.numbers("histories", &mut self.history);
        self.source.keep(keeper);
    }

    fn twin(&self) -> Option<Self> {
        Some(Self::new(&self.problem, &self.moving, self.source.clone()))
    }

    fn masses(&self) -> &[f64] {
        &self.masses
    }

    fn held(&self) -> &[usize] {
        &[]
    }

    fn points(&self) -> &[Point] {
        &self.points
    }

    /// The vertices have it.
    fn initial_velocity(&self) -> Vec<f64> {
        vec![0.0; self.masses.len()]
    }

    fn begin_step(&mut self, start: &mut Start, inputs: &Inputs, _: &[DVec3]) {
        self.scheme = guessing(&self.problem, inputs.scheme);
        let (body, deformation) = (self.body().clone(), self.float());
        let now =
            Now { inputs, displacements: &self.last, deformation: &deformation, fixed: self.moving.fixed.as_ref() };
        let Renewal { fields: mut columns, weights } = self.source.renew(&now);
        weights.filter(|_| !self.problem.is_joined).iter().for_each(|weights| self.choose_cells(weights));
        self.base = deformation.into_iter().map(|d| self.moving.keep * d).collect();

        let (count, back, Scheme { still, coasting, guess, .. }) =
            (columns.ncols(), self.rotation.transpose(), self.scheme);
        columns.resize_with(columns.nrows(), count + 5, |_, _| 0.0);
        for (k, weights) in [None, Some(still), Some(coasting), Some(guess), None].into_iter().enumerate() {
            let own = |v: usize| match weights {
                Some(weights) => combine(&self.history[v], weights),
                None if k == 0 => self.last[v] - self.in_world(DVec3::ZERO, v),
                None => inputs.field.at(body.rest(v) + self.last[v]),
            };
            cast_slice_mut(columns.col_as_slice_mut(count + k))
                .iter_mut()
                .enumerate()
                .for_each(|(v, out): (_, &mut DVec3)| *out = back * own(v));
        }
        let projected = self.orthonormalize(&columns, count);
        [start.position, start.still, start.coasting, start.guess, self.accelerations] =
            [0, 1, 2, 3, 4].map(|k| projected.col_as_slice(k).to_vec());
        start.velocity = vec![0.0; self.masses.len()];
        self.is_fresh = self.is_renewed();
        let size = self.masses.len();
        self.amplitudes = vec![0.0; size];
        for &v in body.touchable.iter().filter(|_| self.problem.has_contact()) {
            let [x, y, z] = [0, 1, 2].map(|i| &self.basis.col_as_slice(3 * v as usize + i)[..size]);
            (0..size)
                .for_each(|a| self.amplitudes[a] = self.amplitudes[a].max(x[a] * x[a] + y[a] * y[a] + z[a] * z[a]));
        }
        self.amplitudes.iter_mut().for_each(|squared| *squared = squared.sqrt());
        self.rows = Mat::zeros(size, 3 * self.nodes.len());
        for j in 0..self.rows.ncols() {
            self.rows
                .col_as_slice_mut(j)
                .copy_from_slice(&self.basis.col_as_slice(3 * self.nodes[j / 3] + j % 3)[..size]);
        }
    }

    fn hold_back(&mut self, by: &[DVec3]) {
        self.base.iter_mut().zip(by).for_each(|(base, &by)| *base -= self.rotation.transpose() * by);
    }

    fn is_renewed(&self) -> bool {
        self.moving.fields > 0
    }

    fn drive(&self, _: &Inputs, _: &mut [f64]) {}

    fn accelerations(&self, _: &[f64], _: &Field, out: &mut [f64]) {
        out.copy_from_slice(&self.accelerations);
    }

    fn evaluate(&mut self, q: &[f64], gradients: &mut [DMat3]) {
        self.strains(q, self.nodes.iter().map(|&v| self.base[v]).collect(), gradients);
    }

    fn push(&self, v: &[f64], gradients: &mut [DMat3]) {
        self.strains(v, vec![DVec3::ZERO; self.nodes.len()], gradients);
    }

    fn pull(&self, stresses: &[DMat3], out: &mut [f64]) {
        let mut forces = vec![DVec3::ZERO; self.nodes.len()];
        for (cell, stress) in self.cells.iter().zip(stresses) {
            cell.vertices
                .iter()
                .zip(cell.gradients)
                .for_each(|(&node, gradient)| forces[node as usize] += stress * gradient);
        }
        multiply(out, Accum::Add, self.rows.as_ref(), cast_slice(&forces));
    }

    fn displacement(&self, q: &[f64], vertex: usize) -> DVec3 {
        self.in_world(self.local(q, vertex), vertex)
    }

    fn push_vertex(&self, v: &[f64], vertex: usize) -> DVec3 {
        self.rotation * self.local(v, vertex)
    }

    fn pull_vertex(&self, vertex: usize, force: DVec3, out: &mut [f64]) {
        if force != DVec3::ZERO {
            let local = self.rotation.transpose() * force;
            (0..3).for_each(|i| add_scaled(out, local[i], self.basis.col_as_slice(3 * vertex + i)));
        }
    }

    fn reach(&self, v: &[f64]) -> f64 {
        v.iter().zip(&self.amplitudes).map(|(v, amplitude)| v.abs() * amplitude).sum()
    }

    fn reconstruct(&self, q: &[f64], out: &mut [DVec3]) {
        multiply(cast_slice_mut(out), Accum::Replace, self.basis.subrows(0, q.len()).transpose(), q);
        out.iter_mut().enumerate().for_each(|(vertex, u)| *u = self.in_world(*u, vertex));
    }

    fn take_result(&mut self, displacements: &[DVec3]) {
        for ((history, last), &now) in self.history.iter_mut().zip(&mut self.last).zip(displacements) {
            *history = self.scheme.advanced(history, now - std::mem::replace(last, now));
        }
    }

    fn vertex_state(&mut self) -> Option<(&mut [DVec3], &mut [[DVec3; 4]])> {
        Some((&mut self.last, &mut self.history))
    }

    fn strayed(&self) -> Option<&'static str> {
        self.source.strayed()
    }

    /// A basis that lasts one step begins with the stiffness of a sample, and goes on with that unless it fails.
    fn stride(&self) -> usize {
        if self.is_fresh { (self.cells.len() / (SAMPLES * self.masses.len())).max(1) } else { 1 }
    }

    fn set_stiffness(&mut self, tangents: &[Tangent]) {
        // The force of each field on the corners of each cell, and then one product.
        let (size, rows, stride) = (self.masses.len(), &self.rows, self.stride());
        let part = |(cells, tangents): (&[Cell], &[Tangent])| {
            let (mut forces, mut own) = (Mat::<f64>::zeros(size, rows.ncols()), Mat::<f64>::zeros(size, 12));
            let mut corners = Mat::<f64>::zeros(size, 12);
            for (cell, tangent) in cells.iter().step_by(stride).zip(tangents) {
                let (columns, mut matrix) = (|n: usize| 3 * cell.vertices[n / 3] as usize + n % 3, [[0.0; 12]; 12]);
                for (a, b) in (0..4).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                    for (k, entry) in
                        tangent.block(cell.gradients[a], cell.gradients[b]).to_cols_array().into_iter().enumerate()
                    {
                        (matrix[3 * a + k % 3][3 * b + k / 3], matrix[3 * b + k / 3][3 * a + k % 3]) = (entry, entry);
                    }
                }
                (0..12).for_each(|n| corners.col_as_slice_mut(n).copy_from_slice(rows.col_as_slice(columns(n))));
                matmul(
                    &mut own,
                    Accum::Replace,
                    &corners,
                    MatRef::from_column_major_slice(matrix.as_flattened(), 12, 12),
                    1.0,
                    Par::Seq,
                );
                (0..12).for_each(|n| add_scaled(forces.col_as_slice_mut(columns(n)), 1.0, own.col_as_slice(n)));
            }
            let mut stiffness = Mat::zeros(size, size);
            add_product(&mut stiffness, rows.as_ref(), forces.as_ref());
            stiffness
        };
        let run = tangents.len().div_ceil(2).max(1024);
        let parts: Vec<_> = self.cells.par_chunks(run * stride).zip(tangents.par_chunks(run)).map(part).collect();
        self.hessian.stiffness = parts.into_iter().fold(Mat::zeros(size, size), |sum, part| sum + part);
        self.is_fresh = false;
    }

    fn factor(&mut self, mass_weight: f64, vertices: &[(usize, DMat3)]) -> bool {
        let size = self.masses.len();
        self.hessian.factor(self.basis.subrows(0, size), size, self.rotation, mass_weight, vertices)
    }

    fn solve(&mut self, vector: &mut [f64]) {
        self.hessian.solve(vector);
    }
}
