//! A body in full order on the GPU: Newton's method, with conjugate gradients on an assembled stiffness.
//!
//! The kernels decide everything, and do nothing when it is not their turn. The host either records a fixed budget of
//! them, or reads the status a few times a step so as to record no more than are needed.

mod aggregates;
mod cells;
mod coarse;
mod kernels;
pub(crate) mod patches;
mod pattern;
mod projection;
pub(crate) mod records;
mod room;
mod schedule;
pub(crate) mod subspace;
mod tables;
mod weights;

pub(crate) use cells::nodes_in_row;

use std::ops::Range;

use glam::{DQuat, DVec3, Mat3};

use self::kernels::Kernels;
use self::patches::add_patch_tables;
use self::records::{NodalState, Node};
use self::room::ContactRoom;
use self::schedule::Schedule;
use self::tables::add_tables;
use super::keeping::{narrowed, widened, write_vectors};
use super::records::Inputs as InputRecord;
use super::surroundings::Surroundings;
use super::{Extension, Portion, Toucher, entry, read_displacements};
use crate::Result;
use crate::gpu::{Buffers, Gpu, Kernel, Recorder};
use crate::solver::skinning::Skinning;
use crate::solver::{Budget, Inputs, PointForce, Problem, Saved, Saving, Status, Stepper, Stepping, VertexState};

/// Newton and conjugate-gradient iterations of a fixed budget, unless the scene gives them.
const FIXED_BUDGET: [usize; 2] = [4, 64];
const MOST_CG_ITERATIONS: usize = 2000;

pub(crate) struct NodalStepper {
    buffers: Buffers,
    surroundings: Surroundings,
    kernels: Kernels,
    schedule: Schedule,
    /// See [`Budget::is_loose`].
    is_loose: bool,
}

impl NodalStepper {
    pub(crate) fn new(gpu: &Gpu, problem: &Problem, budget: Budget) -> Result<Self> {
        Self::build(gpu, (problem, budget), &[Portion::whole(&problem.body)], None, None)
    }

    /// With a subspace as its coarse level.
    pub(crate) fn skinned(gpu: &Gpu, problem: &Problem, budget: Budget, skinning: &Skinning) -> Result<Self> {
        let portion = Portion { is_coarsened: false, ..Portion::whole(&problem.body) };
        Self::build(gpu, (problem, budget), &[portion], Some(skinning), None)
    }

    pub(crate) fn extended(
        gpu: &Gpu,
        (problem, budget): (&Problem, Budget),
        portions: &[Portion],
        extension: Extension,
    ) -> Result<Self> {
        Self::build(gpu, (problem, budget), portions, None, Some(extension))
    }

    fn build(
        gpu: &Gpu,
        (problem, mut budget): (&Problem, Budget),
        portions: &[Portion],
        skinning: Option<&Skinning>,
        extension: Option<Extension>,
    ) -> Result<Self> {
        let room = ContactRoom::new(problem, gpu)?;
        let mut buffers = Buffers::new(gpu, problem.members);
        let layout = add_tables(&mut buffers, problem, portions, skinning, extension.is_some())?;

        let settings = &problem.settings;
        let mut cg_iterations = MOST_CG_ITERATIONS;
        if settings.fixed_budget {
            [budget.iterations, cg_iterations] = [settings.iterations.unwrap_or(FIXED_BUDGET[0]), FIXED_BUDGET[1]];
        }
        let record = InputRecord {
            tolerance: budget.tolerance as f32,
            iterations: budget.iterations as u32,
            cg_iterations: settings.cg_iterations.unwrap_or(cg_iterations) as u32,
            candidates: room.candidates as u32,
            points: problem.body.cells.len() as u32,
            ..Default::default()
        };
        let surroundings = Surroundings::new(problem, &mut buffers, record, room.patches, super::MOST_LANES)?;
        add_patch_tables(&mut buffers, problem, room.patches)?;
        let kernels = Kernels::new(&mut buffers, &surroundings, portions, &layout, room.lanes, extension)?;
        let schedule = Schedule::new(gpu, problem.body.masses.len());
        Ok(Self { buffers, surroundings, kernels, schedule, is_loose: budget.is_loose() })
    }

    pub(crate) fn own_buffers(&self) -> &Buffers {
        &self.buffers
    }

    /// A step in which the kernels `guessing` may replace the first direction.
    pub(crate) async fn step_after(
        &mut self,
        inputs: &Inputs,
        guessing: &[Kernel],
        recorder: &mut Recorder,
    ) -> Result<()> {
        self.send(inputs);
        self.surroundings.begin_step(&mut self.buffers, recorder);
        recorder.dispatch_all(&self.kernels.begin);
        recorder.dispatch_all(guessing);
        if self.surroundings.problem.settings.fixed_budget {
            Schedule::record_fixed_budget(&self.kernels, &self.surroundings.record, recorder);
        } else {
            self.schedule.run_to_convergence(&self.kernels, &self.buffers, recorder).await?;
        }
        recorder.dispatch_all(&self.kernels.finish);
        Ok(())
    }

    /// [`Stepper::contact_force_kernels`] for the body that has these `vertices` among bodies that meet.
    pub(crate) fn contact_force_kernels_of(
        &mut self,
        vertices: Range<usize>,
        target: &wgpu::Buffer,
    ) -> Result<Vec<Kernel>> {
        self.surroundings.contact_force_kernels(&mut self.buffers, Toucher::Joint(vertices), target)
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.surroundings.problem
    }

    pub(crate) fn read_state(&mut self) -> Result<VertexState> {
        let search = self.state()?.search;
        let nodes = self.buffers.read::<Node>("nodes", self.surroundings.record.vertices as usize)?;
        Ok(VertexState {
            standing: self.surroundings.standing(&self.buffers, &search, DQuat::IDENTITY)?,
            displacements: self.displacements()?,
            histories: nodes.iter().map(|node| widened(&node.history)).collect(),
        })
    }

    pub(crate) fn write_state(&mut self, state: &VertexState) {
        self.schedule.forget();
        let search = self.surroundings.resume(&self.buffers, &state.standing, DQuat::IDENTITY);
        self.buffers.write("state", &NodalState { search, ..NodalState::default() });
        write_vectors(&self.buffers, "displacements", &state.displacements);
        let node = |history| Node { history: narrowed(history), touch: Mat3::ZERO, ..Node::default() };
        self.buffers.write("nodes", &state.histories.iter().map(node).collect::<Vec<_>>());
    }

    /// Makes it as if it had taken no step, but for where its vertices are.
    pub(crate) fn forget(&mut self) {
        self.buffers.write("state", &NodalState::default());
    }

    fn state(&mut self) -> Result<NodalState> {
        Ok(self.buffers.read("state", 1)?[0])
    }
}

impl Stepper for NodalStepper {
    fn send(&mut self, inputs: &Inputs) {
        self.buffers.update("driven", &inputs.driven.iter().map(|&u| entry(u, 0.0)).collect::<Vec<_>>());
        // A guess from the change of velocity would magnify what a loose step has left in the stiffest motions.
        let straight = self.is_loose.then(|| Inputs { scheme: inputs.scheme.guessing_straight(), ..inputs.clone() });
        self.surroundings.send(straight.as_ref().unwrap_or(inputs), &mut self.buffers);
    }

    fn reads_back(&self) -> bool {
        !self.surroundings.problem.settings.fixed_budget
    }

    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        [vec!["state"], vec!["state", "displacements", "touches", "nodes"]]
    }

    fn save(&mut self, state: &mut Saving) -> Result<()> {
        self.read_state().map(|vertices| vertices.save(state))
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        VertexState::load(state, self.surroundings.problem.parts.len()).map(|vertices| self.write_state(&vertices))
    }

    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()> {
        pollster::block_on(self.step_after(inputs, &[], recorder))
    }

    fn step_and_wait<'a>(&'a mut self, inputs: &'a Inputs, recorder: &'a mut Recorder) -> Stepping<'a> {
        Box::pin(self.step_after(inputs, &[], recorder))
    }

    fn status(&mut self) -> Result<Status> {
        Ok(self.state()?.search.status(self.surroundings.record.candidates as usize))
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        read_displacements(&self.buffers, self.surroundings.record.vertices as usize)
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        let nodes = self.buffers.read::<Node>("nodes", self.surroundings.record.vertices as usize)?;
        Ok([0, 3].map(|k| nodes.iter().map(|node| node.history[k].as_dvec3()).collect()))
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        let count = self.state()?.search.touches;
        self.surroundings.point_forces(&self.buffers, count, DQuat::IDENTITY)
    }

    fn contact_force_kernels(&mut self, target: &wgpu::Buffer) -> Result<Vec<Kernel>> {
        self.surroundings.contact_force_kernels(&mut self.buffers, Toucher::Nodal, target)
    }

    fn dofs(&self) -> usize {
        let body = &self.surroundings.problem.body;
        body.dimension() * body.free.iter().filter(|&&free| free).count()
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        Some(&mut self.buffers)
    }
}
