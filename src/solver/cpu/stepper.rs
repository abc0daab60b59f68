//! A body's state on the CPU, and the step that advances it.

use glam::DVec3;

use super::energy::Energy;
use super::map::{Map, Start};
use super::newton::Newton;
use super::{CELLS_PER_TASK, Member, Opening, Touchable, add_scaled, dot};
use crate::Result;
use crate::gpu::Recorder;
use crate::solver::{Budget, Inputs, Keeper, PointForce, Problem, Scheme, Status, Stepper, Wrench, realign};

pub(crate) struct CpuStepper<M> {
    energy: Energy<M>,
    newton: Newton,
    position: Vec<f64>,
    /// The last step's `[v, δ, Δv, a]`.
    history: [Vec<f64>; 4],
    /// Of the step that is open.
    start: (Start, Scheme),
    converged: bool,
    status: Status,
}

impl<M: Map> CpuStepper<M> {
    /// A body at rest but for its initial velocity.
    pub(crate) fn new(problem: &Problem, map: M, budget: Budget) -> Self {
        let velocity = map.initial_velocity();
        let zero = vec![0.0; velocity.len()];
        Self {
            energy: Energy::new(problem.clone(), map),
            newton: Newton::new(budget),
            position: zero.clone(),
            history: [velocity, zero.clone(), zero.clone(), zero],
            start: Default::default(),
            converged: true,
            status: Status::default(),
        }
    }

    /// The map's coordinates.
    pub(crate) fn position(&self) -> &[f64] {
        &self.position
    }

    fn combine(&self, weights: [f64; 4]) -> Vec<f64> {
        let mut sum = vec![0.0; self.position.len()];
        let terms = weights.into_iter().zip(&self.history).filter(|(weight, _)| *weight != 0.0);
        terms.for_each(|(weight, vector)| add_scaled(&mut sum, weight, vector));
        sum
    }

    /// The rounding of the state, in the mass norm. Contact works in the world's coordinates, and rounds with them.
    fn noise(&self, position: &[f64]) -> f64 {
        let Energy { problem, map, .. } = &self.energy;
        let weighted: Vec<f64> = map.masses().iter().zip(position).map(|(mass, q)| mass * q).collect();
        1e-11 * dot(&weighted, position).sqrt() + 1e-14 * problem.body.diagonal * problem.body.mass.sqrt()
    }
}

impl CpuStepper<super::NodalMap> {
    /// Starts the next step from `displacements`.
    pub(crate) fn put_at(&mut self, displacements: &[DVec3]) {
        self.position = bytemuck::cast_slice(displacements).to_vec();
        self.energy.displacements = displacements.to_vec();
    }
}

impl<M: Map> Member for CpuStepper<M> {
    fn open(&mut self, inputs: &Inputs, is_touched: bool) -> Opening {
        let mut scheme = inputs.scheme;
        if is_touched || self.energy.is_touching() || !self.converged {
            scheme.guess[2] = 0.0;
        }
        let mut start = Start {
            position: self.position.clone(),
            velocity: self.history[0].clone(),
            still: self.combine(scheme.still),
            coasting: self.combine(scheme.coasting),
            guess: self.combine(scheme.guess),
        };
        self.energy.map.begin_step(&mut start, inputs, &self.energy.displacements);
        self.energy.begin(&start, inputs);
        let mut target = start.position.clone();
        self.energy.map.drive(inputs, &mut target);
        add_scaled(&mut target, -1.0, &start.position);

        let opening = Opening { guess: std::mem::take(&mut start.guess), target, noise: self.noise(&start.position) };
        self.start = (start, scheme);
        opening
    }

    fn last(&self) -> &[DVec3] {
        &self.energy.displacements
    }

    fn jumps(&self) -> Vec<DVec3> {
        self.energy.jumps()
    }

    fn hold_back(&mut self, share: f64) {
        self.energy.map.hold_back(&self.energy.jumps().into_iter().map(|jump| share * jump).collect::<Vec<_>>());
    }

    fn energy(&mut self) -> &mut dyn Touchable {
        &mut self.energy
    }

    fn close(&mut self, step: Vec<f64>, converged: bool) {
        let (start, scheme) = std::mem::take(&mut self.start);
        let scaled =
            |factor: f64, a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| factor * (a - b)).collect::<Vec<_>>();
        let velocity = scaled(scheme.rate, &step, &start.still);
        let (change, acceleration) =
            (scaled(1.0, &velocity, &start.velocity), scaled(scheme.inertia, &step, &start.coasting));
        self.position = start.position;
        add_scaled(&mut self.position, 1.0, &step);
        self.history = [velocity, step, change, acceleration];
        self.energy.finish(&self.position);
        self.converged = converged;
        self.status.non_finite |= !dot(&self.position, &self.position).is_finite();
    }
}

impl<M: Map> Stepper for CpuStepper<M> {
    fn step(&mut self, inputs: &Inputs, _: &mut Recorder) -> Result<()> {
        let Opening { guess, target, noise } = self.open(inputs, false);
        let (step, outcome) = self.newton.minimize(&mut self.energy, [&guess, &target], noise);
        self.close(step, outcome.converged);
        self.status = self.status.plus(outcome.status());
        Ok(())
    }

    fn is_parallel(&self) -> bool {
        self.energy.map.points().len() >= 2 * CELLS_PER_TASK
    }

    fn member(&mut self) -> Option<&mut dyn Member> {
        Some(self)
    }

    fn status(&mut self) -> Result<Status> {
        Ok(Status { strayed: self.energy.map.strayed(), ..self.status })
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        Ok(self.energy.displacements.clone())
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        if let Some((_, histories)) = self.energy.map.vertex_state() {
            return Ok([0, 3].map(|k| histories.iter().map(|history| history[k]).collect()));
        }
        let vertices = 0..self.energy.displacements.len();
        let (map, rates) = (&self.energy.map, [0, 3].map(|k| self.energy.map.inward(&self.history[k])));
        Ok(rates.map(|rate| vertices.clone().map(|v| map.push_vertex(&rate, v)).collect()))
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        Ok(self.energy.point_forces())
    }

    fn wrenches(&mut self) -> Result<Vec<Wrench>> {
        Ok(self.energy.map.curved().map(|map| map.wrenches()).unwrap_or_default())
    }

    fn realign(&mut self, displacements: &[DVec3], rates: &[Vec<DVec3>; 2]) -> Result<bool> {
        let Some(state) = self.energy.map.vertex_state() else { return Ok(false) };
        realign(state, displacements, rates);
        self.energy.displacements = displacements.to_vec();
        Ok(true)
    }

    fn keep(&mut self, keeper: &mut Keeper) {
        // A map with its state at the vertices finds new coordinates in each step.
        if self.energy.map.vertex_state().is_none() {
            keeper.numbers("position", &mut self.position);
            let names = ["velocity", "step", "velocity_change", "acceleration"];
            names.into_iter().zip(&mut self.history).for_each(|(name, vector)| keeper.numbers(name, vector));
        }
        keeper.status(&mut self.status);
        self.converged = keeper.counts("converged", [self.converged.into()]) == [1];
        self.energy.keep(keeper);
        self.energy.map.keep(&self.position, keeper);
        if keeper.is_restoring() {
            self.newton = Newton::new(self.newton.budget);
        }
    }

    fn twin(&self) -> Option<Box<dyn Stepper>> {
        Some(Box::new(Self::new(&self.energy.problem, self.energy.map.twin()?, self.newton.budget)))
    }

    fn dofs(&self) -> usize {
        self.position.len() - self.energy.map.held().len()
    }
}
