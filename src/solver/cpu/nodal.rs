//! Full order, `x = X + u`: three coordinates for each vertex, and a sparse Hessian.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use faer::{ColMut, Mat};
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::constraint::Constraint;
use super::passes::Passes;
use super::rig::{follow_bones, is_stiff, subtract_posed};
use super::space::{Kinematics, Point, Shortcuts, Space, Start};
use super::two_level::TwoLevel;
use super::{CELLS_PER_TASK, SparseHessian, add_scaled};
use crate::Result;
use crate::physics::Tangent;
use crate::physics::svd::nearest_rotation;
use crate::solver::inputs::driven_vertices;
use crate::solver::motion::{centre_of, first_histories, moment_of, rates_of, rigid_part};
use crate::solver::skinning::Skinning;
use crate::solver::{History, Inputs, Problem, Saved, Saving, Scheme, Spot, combine};
use crate::world::Solid;

/// Cells are summed in at most so many runs. The runs do not depend on the threads, and so neither does the sum.
const MOST_RUNS: usize = 8;

/// An impact that changes the shape by this share of the diagonal in a step will not go on so. Half of it is guessed.
const VIOLENT_CHANGE: f64 = 0.02;

/// The kinematics in which every vertex is an unknown.
pub(crate) struct FullOrder {
    body: Arc<Solid>,
    /// Fields that no step may move along.
    null_space: Option<Mat<f64>>,
    /// The subspace of its [`Shortcuts`], if it takes any.
    skinning: Option<Arc<Skinning>>,
    histories: Vec<History>,
    /// The displacements before the last step, less their rigid motion.
    last_shape: Vec<DVec3>,
    scheme: Scheme,
}

pub(crate) struct NodalSpace {
    body: Arc<Solid>,
    masses: Vec<f64>,
    held: Vec<usize>,
    points: Vec<Point>,
    hessian: SparseHessian,
    constraint: Option<Constraint>,
    /// See [`Solid::posed_strains`].
    posed_strains: Vec<DMat3>,
    /// The forces on the vertices from each run of cells.
    run_forces: Vec<Vec<DVec3>>,
}

impl FullOrder {
    pub(crate) fn new(body: &Arc<Solid>) -> Self {
        Self {
            body: body.clone(),
            null_space: None,
            skinning: None,
            histories: first_histories(body),
            last_shape: vec![DVec3::ZERO; body.masses.len()],
            scheme: Scheme::default(),
        }
    }

    /// Keeps every step orthogonal to the fields of `basis`.
    pub(crate) fn within_null_space(self, basis: Option<Mat<f64>>) -> Self {
        Self { null_space: basis, ..self }
    }

    /// Takes [`Shortcuts`], which need a loose tolerance. They know no bones, so a character takes none.
    pub(crate) fn with_shortcuts(self, skinning: Arc<Skinning>) -> Self {
        Self { skinning: self.body.rig.is_none().then_some(skinning), ..self }
    }

    /// The start of a step whose guess is as these `histories` give it.
    pub(super) fn start_from(
        &mut self,
        space: &mut NodalSpace,
        histories: Vec<History>,
        inputs: &Inputs,
        displacements: &[DVec3],
    ) -> Start {
        self.histories = histories;
        self.start(space, inputs, displacements)
    }

    fn start(&mut self, space: &mut NodalSpace, inputs: &Inputs, displacements: &[DVec3]) -> Start {
        self.scheme = inputs.scheme;
        let combined = |weights| self.histories.iter().map(|history| combine(history, weights)).collect::<Vec<_>>();
        let still = combined(self.scheme.still);
        let guess = combined(self.scheme.guess);
        let mut load = combined(self.scheme.load(self.body.damping));

        for (v, load) in load.iter_mut().enumerate() {
            let field = self.body.field_share(v) * inputs.field.at(self.body.rest(v) + displacements[v]);
            *load = self.body.masses[v] * (*load + field);
        }
        let mut target = vec![DVec3::ZERO; displacements.len()];
        for (v, &goal) in driven_vertices(&self.body).zip(&inputs.driven) {
            target[v] = goal - displacements[v];
        }

        let flat = |vectors: &[DVec3]| cast_slice(vectors).to_vec();
        let mut start = Start {
            position: flat(displacements),
            still: flat(&still),
            load: flat(&load),
            guess: flat(&guess),
            target: flat(&target),
        };
        if let (Some(rig), Some(bones)) = (&self.body.rig, &inputs.bones) {
            space.posed_strains = rig.posed_strains(&bones.pose, &self.body.cells);
            follow_bones(&self.body, rig, bones, self.scheme, &mut start);
        }
        start
    }

    /// Guesses that a body with no pin carries on its deformation, turned to where it would coast. A stiff one then
    /// starts with no false strain.
    fn guess_while_turning(&mut self, displacements: &[DVec3], guess: &mut [DVec3], may_touch: bool) {
        let body = &self.body;
        let arm = |v: usize| body.rest(v) - body.centre;
        let centre = centre_of(body, displacements);
        let travel = centre_of(body, guess);
        let moment = moment_of(body, |v| arm(v) + displacements[v]);
        let coasting_moment = moment_of(body, |v| combine(&self.histories[v], self.scheme.coasting));
        let to_rest = nearest_rotation(moment, body.dimension()).transpose();
        let rotation_ahead = nearest_rotation(moment + coasting_moment, body.dimension());

        let shape_of = |v: usize| to_rest * (arm(v) + displacements[v] - centre) - arm(v);
        let free = (0..guess.len()).filter(|&v| body.free[v]);
        let fastest = free.clone().map(|v| shape_of(v).distance(self.last_shape[v])).fold(0.0, f64::max);
        let violence = if may_touch { fastest / (VIOLENT_CHANGE * body.diagonal) } else { 0.0 };
        let ahead = 1.0 / (1.0 + violence * violence);
        for v in free {
            let shape = shape_of(v);
            let shape_ahead = shape + ahead * (shape - self.last_shape[v]);
            guess[v] = rotation_ahead * (arm(v) + shape_ahead) - arm(v) + centre + travel - displacements[v];
            self.last_shape[v] = shape;
        }
    }
}

impl Kinematics for FullOrder {
    type Space = NodalSpace;

    fn space(&self) -> Result<NodalSpace> {
        let body = &self.body;
        let of_bones = body.rig.as_ref().map(|rig| rig.space.constraining_forces());
        let needs_double = body.rig.as_ref().is_some_and(|rig| is_stiff(body, rig));
        Ok(NodalSpace {
            body: body.clone(),
            masses: body.masses.iter().flat_map(|&mass| [mass; 3]).collect(),
            held: (0..3 * body.free.len()).filter(|i| !body.free[i / 3] || i % 3 >= body.dimension()).collect(),
            points: body.cells.iter().map(|cell| Point { material: cell.material, weight: cell.volume }).collect(),
            hessian: if needs_double { SparseHessian::new(body) } else { SparseHessian::approximate(body) },
            run_forces: Vec::new(),
            constraint: of_bones.or_else(|| self.null_space.clone()).map(Constraint::new),
            posed_strains: Vec::new(),
        })
    }

    fn shortcuts(&self, problem: &Problem, space: &NodalSpace) -> Shortcuts {
        Shortcuts {
            passes: (self.skinning.is_some() && !self.body.is_quadratic).then(|| Passes::new(&self.body)),
            two_level: self.skinning.as_ref().map(|skinning| TwoLevel::new(problem, skinning, &space.hessian)),
        }
    }

    fn linearize(&mut self, space: &mut NodalSpace, inputs: &Inputs, displacements: &[DVec3]) -> Start {
        let mut start = self.start(space, inputs, displacements);
        if self.body.is_floating() && self.scheme.dt > 0.0 {
            self.guess_while_turning(displacements, cast_slice_mut(&mut start.guess), !inputs.parts.is_empty());
        }
        start
    }

    fn advance(&mut self, _: &NodalSpace, position: &[f64], step: &[f64], displacements: &mut [DVec3]) {
        displacements.copy_from_slice(cast_slice(position));
        for (history, &step) in self.histories.iter_mut().zip(cast_slice(step)) {
            *history = self.scheme.advanced(history, step);
        }
    }

    fn twin(&self) -> Option<Self> {
        Some(Self { null_space: self.null_space.clone(), skinning: self.skinning.clone(), ..Self::new(&self.body) })
    }

    fn rates(&self) -> [Vec<DVec3>; 2] {
        rates_of(&self.histories)
    }

    fn save(&self, state: &mut Saving) {
        state.put("histories", &self.histories);
    }

    fn restore(&mut self, state: &Saved, displacements: &[DVec3]) -> Result<()> {
        self.histories = state.get("histories")?;

        // The shape before the last step follows from that step.
        let body = &self.body;
        let earlier: Vec<DVec3> =
            displacements.iter().zip(&self.histories).map(|(u, history)| u - history[1]).collect();
        let (rotation, shift) = rigid_part(body, &earlier);
        for (v, shape) in self.last_shape.iter_mut().enumerate() {
            let arm = body.rest(v) - body.centre;
            *shape = rotation.transpose() * (arm + earlier[v] - shift) - arm;
        }
        Ok(())
    }
}

impl Space for NodalSpace {
    fn masses(&self) -> &[f64] {
        &self.masses
    }

    fn momentum(&self, velocity: &[f64], momentum: &mut [f64]) {
        for ((momentum, mass), velocity) in momentum.iter_mut().zip(&self.masses).zip(velocity) {
            *momentum = mass * velocity;
        }
    }

    fn held(&self) -> &[usize] {
        &self.held
    }

    fn points(&self) -> &[Point] {
        &self.points
    }

    fn strains(&self, q: &[f64], gradients: &mut [DMat3]) {
        self.push(q, gradients);
        subtract_posed(gradients, &self.posed_strains);
    }

    fn push(&self, change: &[f64], gradients: &mut [DMat3]) {
        let motions: &[DVec3] = cast_slice(change);
        let cells = gradients.par_iter_mut().zip(&self.body.cells).with_min_len(CELLS_PER_TASK);
        cells.for_each(|(gradient, cell)| *gradient = cell.gradient(|vertex| motions[vertex]));
    }

    fn pull(&self, stresses: &[DMat3], out: &mut [f64]) {
        let out: &mut [DVec3] = cast_slice_mut(out);
        for (cell, &stress) in self.body.cells.iter().zip(stresses) {
            cell.spread(stress, out);
        }
    }

    /// One pass over the cells, in which no stress is stored.
    fn add_elasticity(
        &mut self,
        q: &[f64],
        [gradients, _]: [&mut [DMat3]; 2],
        law: impl Fn(usize, &Point, DMat3) -> (f64, DMat3) + Sync,
        out: &mut [f64],
    ) -> [f64; 2] {
        let displacements: &[DVec3] = cast_slice(q);
        let cells = &self.body.cells;
        let runs = 1 << (cells.len() / CELLS_PER_TASK).clamp(1, MOST_RUNS).ilog2();
        let length = cells.len().div_ceil(runs).max(1);
        self.run_forces.resize(runs, Vec::new());
        let sum_run = |(run, (gradients, forces)): (usize, (&mut [DMat3], &mut Vec<DVec3>))| {
            forces.clear();
            forces.resize(displacements.len(), DVec3::ZERO);
            let mut sums = [0.0; 2];
            for ((index, gradient), cell) in (run * length..).zip(gradients).zip(&cells[run * length..]) {
                *gradient = cell.gradient(|vertex| displacements[vertex]);
                if let Some(&posed) = self.posed_strains.get(index) {
                    *gradient -= posed;
                }
                let (energy, stress) = law(index, &Point { material: cell.material, weight: cell.volume }, *gradient);
                sums = [sums[0] + energy, sums[1] + energy.abs()];
                cell.spread(stress, forces);
            }
            sums
        };
        let sums: Vec<_> =
            gradients.par_chunks_mut(length).zip(&mut self.run_forces).enumerate().map(sum_run).collect();
        for forces in &self.run_forces {
            add_scaled(out, 1.0, cast_slice(forces));
        }
        sums.into_iter().fold([0.0; 2], |all, run| [all[0] + run[0], all[1] + run[1]])
    }

    fn displacement(&self, q: &[f64], vertex: usize) -> DVec3 {
        self.push_vertex(q, vertex)
    }

    fn push_vertex(&self, change: &[f64], vertex: usize) -> DVec3 {
        DVec3::from_slice(&change[3 * vertex..])
    }

    fn pull_vertex(&self, vertex: usize, force: DVec3, out: &mut [f64]) {
        cast_slice_mut::<_, DVec3>(out)[vertex] += force;
    }

    fn reach(&self, change: &[f64]) -> f64 {
        cast_slice::<_, DVec3>(change).iter().map(|motion| motion.length_squared()).fold(0.0, f64::max).sqrt()
    }

    fn set_stiffness(&mut self, tangents: &[Tangent]) {
        self.hessian.set_stiffness(tangents);
    }

    fn factor(&mut self, mass_weight: f64, spots: &[(Spot, DMat3)]) -> bool {
        self.hessian.factor(mass_weight, spots)
            && self.constraint.iter_mut().all(|constraint| constraint.factor(&mut self.hessian))
    }

    fn solve(&mut self, vector: &mut [f64]) {
        self.hessian.solve(ColMut::from_slice_mut(vector).as_mat_mut());
        if let Some(constraint) = &self.constraint {
            constraint.project(ColMut::from_slice_mut(vector).as_mat_mut());
        }
    }

    fn sparse(&self) -> Option<&SparseHessian> {
        Some(&self.hessian)
    }

    fn sparse_mut(&mut self) -> Option<&mut SparseHessian> {
        Some(&mut self.hessian)
    }

    fn constraint(&self) -> Option<&Constraint> {
        self.constraint.as_ref()
    }
}
