//! A body's step on the CPU: its method linearises, Newton's method minimises, and the method advances.

use glam::DVec3;

use super::energy::Energy;
use super::newton::Newton;
use super::search::Outcome;
use super::space::{Kinematics, Space, Start};
use super::{CELLS_PER_TASK, FullOrder, Member, Objective, Opening, Touchable, add_scaled, dot};
use crate::Result;
use crate::gpu::Recorder;
use crate::solver::motion::realign;
use crate::solver::{
    Budget, ContactStiffness, History, Inputs, PointForce, Problem, Saved, Saving, Standing, Status, StepEnd, Stepper,
    Wrench,
};

/// The rounding of the coordinates and of positions in the world, as shares of them, with some room.
const COORDINATE_ROUNDING: f64 = 1e-11;
const POSITION_ROUNDING: f64 = 1e-14;
/// The first of those where the passes over the cells are in single precision.
const SINGLE_ROUNDING: f64 = 3e-7;

pub(crate) struct CpuStepper<K: Kinematics> {
    kinematics: K,
    energy: Energy<K::Space>,
    newton: Newton,
    /// The coordinates at which the open step begins, or else at which the last one ended.
    position: Vec<f64>,
    converged: bool,
    status: Status,
    /// Those of a state that was restored, until the next step has its own.
    restored_forces: Option<Vec<PointForce>>,
}

impl<K: Kinematics> CpuStepper<K> {
    /// A body at rest but for its initial velocity.
    pub(crate) fn new(problem: &Problem, kinematics: K, budget: Budget) -> Result<Self> {
        let space = kinematics.space()?;
        let shortcuts = kinematics.shortcuts(problem, &space);
        Ok(Self {
            energy: Energy::new(problem.clone(), space).with_shortcuts(shortcuts),
            kinematics,
            newton: Newton::new(budget),
            position: Vec::new(),
            converged: true,
            status: Status::default(),
            restored_forces: None,
        })
    }

    pub(crate) fn kinematics(&self) -> &K {
        &self.kinematics
    }

    /// The coordinates after the last step.
    pub(crate) fn position(&self) -> &[f64] {
        &self.position
    }

    /// Stands at `start`, in the space that the method has just written.
    fn stand_at(&mut self, start: Start) -> Opening {
        self.energy.stand_at(&start);
        self.position = start.position;

        // Contact works in the world's coordinates, and rounds with them.
        let body = &self.energy.problem.body;
        let squares = self.energy.space.masses().iter().zip(&self.position).map(|(mass, q)| mass * q * q);
        let rounding = if self.energy.has_shortcuts() { SINGLE_ROUNDING } else { COORDINATE_ROUNDING };
        let noise = rounding * squares.sum::<f64>().sqrt() + POSITION_ROUNDING * body.diagonal * body.mass.sqrt();
        Opening { guess: start.guess, target: start.target, noise }
    }

    fn minimize(&mut self, opening: &Opening) -> (Vec<f64>, Outcome) {
        self.newton.minimize(&mut self.energy, [&opening.guess, &opening.target], opening.noise)
    }
}

impl CpuStepper<FullOrder> {
    /// Starts the next step from `displacements`.
    pub(crate) fn put_at(&mut self, displacements: &[DVec3]) {
        self.energy.displacements = displacements.to_vec();
    }

    /// Searches for a step from this state, and returns where the search ends, be that inside a collider. None
    /// if the energy is not finite.
    pub(crate) fn try_step(
        &mut self,
        displacements: &[DVec3],
        histories: Vec<History>,
        inputs: &Inputs,
        stiffness: ContactStiffness,
    ) -> Option<Vec<DVec3>> {
        self.put_at(displacements);
        let start = self.kinematics.start_from(&mut self.energy.space, histories, inputs, displacements);
        self.energy.begin_step(inputs.clone());
        self.energy.set_contact_stiffness(stiffness);
        let Opening { guess, target, noise } = self.stand_at(start);
        let (end, _) = self.newton.search(&mut self.energy, [&guess, &target], noise);
        add_scaled(&mut self.position, 1.0, &end.step);
        self.energy.end_step(&self.position);
        end.energy[0].is_finite().then(|| bytemuck::cast_slice(&end.step).to_vec())
    }

    /// Makes it as if it had taken no step, but for where its vertices are.
    pub(crate) fn forget(&mut self) {
        self.newton = Newton::new(self.newton.budget);
    }
}

impl<K: Kinematics> Member for CpuStepper<K> {
    fn open(&mut self, inputs: &Inputs, is_touched: bool) -> Opening {
        let mut inputs = inputs.clone();
        // A guess from the change of velocity would magnify what a loose step has left in the stiffest motions.
        let is_rough = !self.converged || (self.newton.budget.is_loose() && self.energy.space.sparse().is_some());
        if is_touched || self.energy.is_touching() || is_rough {
            inputs.scheme = inputs.scheme.guessing_straight();
        }
        let start = self.kinematics.linearize(&mut self.energy.space, &inputs, &self.energy.displacements);
        self.energy.begin_step(inputs);
        self.stand_at(start)
    }

    fn last(&self) -> &[DVec3] {
        &self.energy.displacements
    }

    fn jumps(&self) -> Vec<DVec3> {
        self.kinematics.jumps(&self.energy.space, &self.position, &self.energy.displacements)
    }

    fn hold_back(&mut self, share: f64) {
        let by: Vec<DVec3> = self.jumps().into_iter().map(|jump| share * jump).collect();
        self.kinematics.hold_back(&mut self.energy.space, &by);
    }

    fn energy(&mut self) -> &mut dyn Touchable {
        &mut self.energy
    }

    fn close(&mut self, step: Vec<f64>, converged: bool) {
        add_scaled(&mut self.position, 1.0, &step);
        self.energy.end_step(&self.position);
        self.kinematics.advance(&self.energy.space, &self.position, &step, &mut self.energy.displacements);
        self.converged = converged;
        self.restored_forces = None;
        self.status.non_finite |= !dot(&self.position, &self.position).is_finite();
    }
}

impl<K: Kinematics> Stepper for CpuStepper<K> {
    fn step(&mut self, inputs: &Inputs, _: &mut Recorder) -> Result<()> {
        let opening = self.open(inputs, false);
        let (mut step, mut outcome) = self.minimize(&opening);

        // A curved map may find that the step has outrun its linearisation.
        while let Some(start) = self.kinematics.relinearize(&mut self.energy.space, &step, &self.energy.displacements) {
            self.status.iterations += outcome.iterations as u64;
            let opening = self.stand_at(start);
            (step, outcome) = self.minimize(&opening);
        }

        self.close(step, outcome.converged);
        self.status = self.status.plus(outcome.status());
        Ok(())
    }

    fn is_parallel(&self) -> bool {
        self.kinematics.is_parallel() || self.energy.space.points().len() >= 2 * CELLS_PER_TASK
    }

    fn member(&mut self) -> Option<&mut dyn Member> {
        Some(self)
    }

    fn status(&mut self) -> Result<Status> {
        Ok(Status { strayed: self.kinematics.strayed(), ..self.status })
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        Ok(self.energy.displacements.clone())
    }

    fn displacements_in_place(&self) -> Option<&[DVec3]> {
        Some(&self.energy.displacements)
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        Ok(self.kinematics.rates())
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        Ok(self.restored_forces.clone().unwrap_or_else(|| self.energy.point_forces()))
    }

    fn contact_stiffness(&self) -> ContactStiffness {
        self.energy.contact_stiffness()
    }

    fn wrenches(&mut self, end: &StepEnd) -> Result<Vec<Wrench>> {
        Ok(self.kinematics.wrenches(end))
    }

    fn realign(&mut self, displacements: &[DVec3], rates: &[Vec<DVec3>; 2]) -> Result<bool> {
        let Some(histories) = self.kinematics.histories() else { return Ok(false) };
        realign(&mut self.energy.displacements, histories, displacements, rates);
        Ok(true)
    }

    fn save(&mut self, state: &mut Saving) -> Result<()> {
        let (boost, least_gap) = self.energy.barrier();
        let forces = self.point_forces()?;
        Standing { status: self.status, converged: self.converged, boost, least_gap, forces }.save(state);
        state.put("displacements", &self.energy.displacements);
        self.kinematics.save(state);
        Ok(())
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        let problem = &self.energy.problem;
        let standing = Standing::load(state, problem.body.masses.len(), problem.parts.len())?;
        self.energy.displacements = state.get("displacements")?;
        self.energy.set_barrier(standing.boost, standing.least_gap);
        self.newton = Newton::new(self.newton.budget);
        self.status = standing.status;
        self.converged = standing.converged;
        self.restored_forces = Some(standing.forces);
        self.kinematics.restore(state, &self.energy.displacements)
    }

    fn twin(&self) -> Option<Box<dyn Stepper>> {
        Some(Box::new(Self::new(&self.energy.problem, self.kinematics.twin()?, self.newton.budget).ok()?))
    }

    fn dofs(&self) -> usize {
        self.kinematics.dofs(&self.energy.space)
    }
}
