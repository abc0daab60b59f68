//! A dented body on the CPU.

use glam::DVec3;

use super::press::Presser;
use super::state::DentState;
use super::{Denting, STRAYED, rounds};
use crate::Result;
use crate::gpu::Recorder;
use crate::solver::{ContactStiffness, Inputs, PointForce, Problem, Saved, Saving, Status, Stepper};

pub(super) struct CpuDenter {
    base: Box<dyn Stepper>,
    denting: Denting,
    presser: Presser,
    state: DentState,
}

impl CpuDenter {
    pub(super) fn new(problem: &Problem, denting: &Denting, base: Box<dyn Stepper>) -> Self {
        Self {
            base,
            denting: denting.clone(),
            presser: Presser::new(problem, &denting.pads),
            state: DentState::first(problem, &denting.pads),
        }
    }
}

impl Stepper for CpuDenter {
    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()> {
        let Self { base, denting, presser, state } = self;
        let mut inputs = inputs.clone();
        for _ in 0..rounds(&presser.problem) {
            let presses = presser.press(state, &base.displacements()?, &mut inputs);
            base.step(&inputs, recorder)?;
            let undented = base.displacements()?;
            presser.settle(state, &presses, &undented, &inputs);

            let loads = state.loads(&denting.pads);
            let body = &presser.problem.body;
            let dents = if loads.is_empty() { Vec::new() } else { denting.shape.dents(body, &denting.pads, &loads) };
            presser.place(state, &dents, &undented, &inputs);
        }
        Ok(())
    }

    fn is_parallel(&self) -> bool {
        self.base.is_parallel()
    }

    fn status(&mut self) -> Result<Status> {
        Ok(Status { strayed: self.state.has_strayed.then_some(STRAYED), ..self.base.status()? })
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        let undented = self.base.displacements()?;
        Ok(undented.into_iter().zip(self.state.offsets()).map(|(undented, offset)| undented + offset).collect())
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        let [mut velocities, accelerations] = self.base.rates()?;
        self.state.add_velocities(&mut velocities);
        Ok([velocities, accelerations])
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        self.base.point_forces()
    }

    fn contact_stiffness(&self) -> ContactStiffness {
        self.base.contact_stiffness()
    }

    fn save(&mut self, state: &mut Saving) -> Result<()> {
        self.state.save(state);
        self.base.save(state)
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        self.state = DentState::load(state)?;
        self.base.restore(state)
    }

    fn twin(&self) -> Option<Box<dyn Stepper>> {
        let state = DentState::first(&self.presser.problem, &self.denting.pads);
        Some(Box::new(Self {
            base: self.base.twin()?,
            denting: self.denting.clone(),
            presser: self.presser.clone(),
            state,
        }))
    }

    fn dofs(&self) -> usize {
        self.base.dofs()
    }
}
