//! A body in full order on the GPU: Newton's method with matrix-free conjugate gradients.
//!
//! The kernels decide everything, and do nothing when it is not their turn. The host either records a fixed budget of
//! them, or reads the status between batches so as to record no more than are needed.

mod aggregates;
pub(crate) mod records;

use glam::{DQuat, DVec3, Mat3, Vec3};

use self::aggregates::Aggregates;
use self::records::{CellAtRest, CellCorners, NodalState, Node};
use super::keeping::{narrowed, widened, write_vectors};
use super::records::{Inputs as InputRecord, Material, Search};
use super::surroundings::{Loops, Surroundings};
use super::{Extension, Portion, Shop, entry, first_history, read_displacements};
use crate::gpu::{Buffers, Gpu, Kernel, PendingStatus, Recorder};
use crate::mesh::Incidence;
use crate::solver::{Budget, Inputs, PointForce, Problem, Saved, Saving, Status, Stepper, VertexState};
use crate::world::Solid;
use crate::{Error, Result};

/// Every workgroup over vertices sums one number from each of these.
const MOST_CELL_GROUPS: usize = 1024;
/// Iterations of conjugate gradients before the first look at the status. Later batches grow.
const BATCH: u32 = 4;
/// Newton and conjugate-gradient iterations of a fixed budget, unless the scene gives them.
const FIXED_BUDGET: [usize; 2] = [4, 64];
const MOST_CG_ITERATIONS: usize = 2000;

pub(crate) struct NodalStepper {
    buffers: Buffers,
    surroundings: Surroundings,
    kernels: Kernels,
}

struct Kernels {
    begin: Kernel,
    /// Measures a new direction, and tests for convergence.
    aim: Vec<Kernel>,
    /// Evaluates and judges a share of it.
    trial: Vec<Kernel>,
    /// Sets up the linear solve.
    linearize: Vec<Kernel>,
    /// One iteration is the product, and then the update with the preconditioner.
    apply: Vec<Kernel>,
    update: Vec<Kernel>,
    finish: Vec<Kernel>,
    /// Whether iteration 0 has anything to multiply: a pin that moves, or a jump.
    is_lifting: bool,
}

impl NodalStepper {
    pub(crate) fn new(gpu: &Gpu, problem: &Problem, budget: Budget) -> Result<Self> {
        Self::extended(gpu, (problem, budget), &[Portion::whole(&problem.body)], None)
    }

    pub(crate) fn extended(
        gpu: &Gpu,
        (problem, mut budget): (&Problem, Budget),
        portions: &[Portion],
        extension: Option<Extension>,
    ) -> Result<Self> {
        let (body, settings) = (&problem.body, &problem.settings);
        let (mut incidence, aggregates) = (body.mesh.incidence(), Aggregates::new(body, portions));
        let spare_slots = extension.map_or(Vec::new(), |_| incidence.add_spares());
        let (vertices, cells, corners) = (body.masses.len(), body.cells.len(), incidence.corners.len());
        let (lanes, least_items) = if gpu.wide { (64, 1) } else { (8, 64) };
        let items = cells.div_ceil(MOST_CELL_GROUPS * lanes).max(least_items);
        let cell_groups = cells.div_ceil(items * lanes);
        let spare_sums = extension.map_or(0, |_| vertices.div_ceil(items * lanes).min(MOST_CELL_GROUPS));
        let valence = (0..vertices).map(|v| incidence.of(v).len()).max().unwrap_or(0);
        if aggregates.members.div_ceil(lanes) * (2 * valence + 8) + 200 > gpu.loop_limit() {
            return Err(gpu.error(format!("{} is too large for the kernels; use the CPU backend", body.name)));
        }
        let (contact_lanes, candidates) = room_for_pairs(problem, gpu)?;

        let mut buffers = Buffers::new(gpu, problem.members);
        let at_rest =
            |&velocity: &DVec3| Node { history: first_history(velocity), touch: Mat3::ZERO, ..Node::default() };
        add_cells(&mut buffers, body, portions, &incidence)?;
        buffers.records("members", &aggregates.member_records(body, &incidence))?;
        buffers.records("rest_positions", &aggregates.rest_positions(body))?;
        buffers.records("coarse_inverse", &aggregates.inverse(problem, portions)?)?;
        buffers.filled("nodes", &portions.iter().flat_map(|own| &own.velocities).map(at_rest).collect::<Vec<_>>())?;
        buffers.zeroed::<NodalState>("state", 1)?;
        buffers.zeroed::<records::Krylov>("krylov", vertices)?;
        buffers.filled("aggregates", &aggregates.records(portions))?;
        buffers.zeroed::<f32>("cell_sums", cell_groups + spare_sums)?;
        let driven = crate::solver::inputs::driven_vertices(body).count();
        buffers.input::<[f32; 4]>("driven", driven)?;
        buffers.zeroed::<[f32; 4]>("displacements", vertices)?;
        buffers.zeroed_records::<Vec3>("starts", vertices)?;
        buffers.zeroed_records::<Vec3>("still_steps", vertices)?;
        buffers.zeroed_records::<records::Course>("courses", vertices)?;
        buffers.zeroed_records::<Vec3>("corners", 2 * corners)?;
        buffers.zeroed_records::<Vec3>("residuals", vertices)?;
        buffers.zeroed_records::<[Vec3; 2]>("coarse_residuals", aggregates.len())?;
        buffers.zeroed_records::<records::BlockInverse>("block_inverses", vertices)?;
        buffers.zeroed_records::<records::Preconditioned>("preconditioned", vertices)?;

        let mut cg_iterations = MOST_CG_ITERATIONS;
        if settings.fixed_budget {
            [budget.iterations, cg_iterations] = [settings.iterations.unwrap_or(FIXED_BUDGET[0]), FIXED_BUDGET[1]];
        }
        let record = InputRecord {
            tolerance: budget.tolerance as f32,
            iterations: budget.iterations as u32,
            cg_iterations: settings.cg_iterations.unwrap_or(cg_iterations) as u32,
            candidates: candidates as u32,
            points: cells as u32,
            ..Default::default()
        };
        let surroundings = Surroundings::new(problem, &mut buffers, record)?;

        let is_jumping = portions.iter().any(|portion| portion.is_jumping);
        let constants = Surroundings::constants(problem)
            .count("LANES", lanes)
            .count("ITEMS", items)
            .count("CELL_GROUPS", cell_groups + spare_sums)
            .count("COARSE", aggregates.coarse)
            .count("CORNERS", corners)
            .count("AGGREGATES", aggregates.len())
            .count("MEMBERS", aggregates.members)
            .flag("DRIVEN", driven > 0)
            .flag("JUMPING", is_jumping);
        let (spare_slots, groups) = (&spare_slots[..], &aggregates.ranges[..]);
        let shop = Shop { buffers: &mut buffers, constants: &constants, lanes, spare_sums, spare_slots, groups };
        let extras = extension.map(|extend| extend(shop)).transpose()?.unwrap_or_default();
        let over_vertices = |name| buffers.kernel(name, &constants, aggregates.len());
        let over_cells = |name| buffers.kernel(name, &constants, cell_groups);
        let alone = |name| buffers.kernel(name, &constants.clone().count("LANES", contact_lanes), 1);
        let coarse = (aggregates.coarse > 0)
            .then(|| buffers.kernel("solver/nodal/cg_precondition", &constants, aggregates.coarse));
        let kernels = Kernels {
            is_lifting: driven > 0 || is_jumping,
            begin: over_vertices("solver/nodal/begin")?,
            aim: [
                vec![over_vertices("solver/nodal/measure")?],
                extras.before_aim,
                vec![alone("solver/nodal/aim")?],
                extras.after_aim,
            ]
            .concat(),
            trial: [
                vec![alone("solver/nodal/touch")?, over_cells("solver/nodal/stress")?],
                extras.forces,
                vec![over_vertices("solver/nodal/gradient")?, alone("solver/nodal/judge")?],
            ]
            .concat(),
            linearize: [
                vec![over_cells("solver/nodal/linearize")?],
                extras.blocks,
                vec![over_vertices("solver/nodal/cg_begin")?],
                extras.factor,
            ]
            .concat(),
            apply: [vec![over_cells("solver/nodal/cg_apply")?], extras.apply].concat(),
            update: [
                vec![over_vertices("solver/nodal/cg_update")?],
                Vec::from_iter(coarse.transpose()?),
                extras.precondition,
            ]
            .concat(),
            finish: [vec![alone("solver/nodal/close")?], extras.close, vec![over_vertices("solver/nodal/finish")?]]
                .concat(),
        };
        Ok(Self { buffers, surroundings, kernels })
    }

    pub(crate) fn own_buffers(&self) -> &Buffers {
        &self.buffers
    }

    /// A step in which the kernels `guessing` may replace the first direction.
    pub(crate) fn step_after(&mut self, inputs: &Inputs, guessing: &[Kernel], recorder: &mut Recorder) -> Result<()> {
        self.send(inputs);
        self.surroundings.begin_step(&mut self.buffers, recorder);
        recorder.dispatch(&self.kernels.begin);
        recorder.dispatch_all(guessing);
        if self.surroundings.problem.settings.fixed_budget {
            self.record_fixed_budget(recorder);
        } else {
            self.run_to_convergence(recorder)?;
        }
        recorder.dispatch_all(&self.kernels.finish);
        Ok(())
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

    pub(crate) fn write_state(&self, state: &VertexState) {
        let search = self.surroundings.resume(&self.buffers, &state.standing, DQuat::IDENTITY);
        self.buffers.write("state", &NodalState { search, ..NodalState::default() });
        write_vectors(&self.buffers, "displacements", &state.displacements);
        let node = |history| Node { history: narrowed(history), touch: Mat3::ZERO, ..Node::default() };
        self.buffers.write("nodes", &state.histories.iter().map(node).collect::<Vec<_>>());
    }

    fn state(&mut self) -> Result<NodalState> {
        Ok(self.buffers.read("state", 1)?[0])
    }

    fn record_fixed_budget(&self, recorder: &mut Recorder) {
        let (kernels, settings) = (&self.kernels, &self.surroundings.record);
        for iteration in 0..=settings.iterations {
            if iteration > 0 {
                kernels.begin_solve(recorder);
                (0..settings.cg_iterations).for_each(|_| kernels.iterate(recorder));
            }
            recorder.dispatch_all(&kernels.aim);
            (0..3).for_each(|_| recorder.dispatch_all(&kernels.trial));
        }
    }

    fn run_to_convergence(&self, recorder: &mut Recorder) -> Result<()> {
        while !self.search_line(recorder)? {
            self.kernels.begin_solve(recorder);
            self.solve(recorder)?;
        }
        Ok(())
    }

    /// Tries shares of the new direction until every member has taken one. Returns whether all have ended the step.
    fn search_line(&self, recorder: &mut Recorder) -> Result<bool> {
        recorder.dispatch_all(&self.kernels.aim);
        loop {
            recorder.dispatch_all(&self.kernels.trial);
            let status = recorder.request_status::<Search>(&self.buffers, "state")?;
            let searches = recorder.await_status(status)?;
            if searches.iter().all(|search| search.phase != Search::TRY) {
                return Ok(searches.iter().all(|search| search.phase == Search::DONE));
            }
        }
    }

    /// Runs conjugate gradients in batches, until every member's are done.
    ///
    /// Hardware gets each batch before the host has waited for the one before, so that it never stands idle. The last
    /// then does nothing, which on a software adapter would cost more than the waits.
    fn solve(&self, recorder: &mut Recorder) -> Result<()> {
        let limit = self.surroundings.record.cg_iterations;
        let runs_ahead = self.buffers.gpu().wide;
        // Iteration 0 is done.
        let mut next_iteration = 1;
        let mut submit_batch = |recorder: &mut Recorder| -> Result<(PendingStatus<NodalState>, bool)> {
            let left = (limit + 1).saturating_sub(next_iteration).max(1);
            let iterations = (BATCH + next_iteration / 4).min(left);
            for _ in 0..iterations {
                self.kernels.iterate(recorder);
            }
            next_iteration += iterations;
            Ok((recorder.request_status(&self.buffers, "state")?, iterations == left))
        };

        let mut batch = submit_batch(recorder)?;
        loop {
            let (status, is_last) = batch;
            let ahead = (runs_ahead && !is_last).then(|| submit_batch(recorder)).transpose()?;
            let states = recorder.await_status(status)?;
            if states.iter().all(|state| state.search.phase == Search::DONE || state.cg.done != 0) {
                return Ok(());
            }
            batch = ahead.map_or_else(|| submit_batch(recorder), Ok)?;
        }
    }
}

impl Kernels {
    fn iterate(&self, recorder: &mut Recorder) {
        recorder.dispatch_all(&self.apply);
        recorder.dispatch_all(&self.update);
    }

    fn begin_solve(&self, recorder: &mut Recorder) {
        recorder.dispatch_all(&self.linearize);
        recorder.dispatch_all(if self.is_lifting { &self.apply } else { &[] });
        recorder.dispatch_all(&self.update);
    }
}

impl Stepper for NodalStepper {
    fn send(&mut self, inputs: &Inputs) {
        self.buffers.update("driven", &inputs.driven.iter().map(|&u| entry(u, 0.0)).collect::<Vec<_>>());
        self.surroundings.send(inputs, &mut self.buffers);
    }

    fn reads_back(&self) -> bool {
        !self.surroundings.problem.settings.fixed_budget
    }

    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        [vec!["state"], vec!["state", "displacements", "touches", "nodes"]]
    }

    fn save(&mut self, state: &mut Saving) -> Result<()> {
        self.read_state().map(|own| own.save(state))
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        VertexState::load(state, self.surroundings.problem.parts.len()).map(|own| self.write_state(&own))
    }

    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()> {
        self.step_after(inputs, &[], recorder)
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

    fn dofs(&self) -> usize {
        let body = &self.surroundings.problem.body;
        body.dimension() * body.free.iter().filter(|&&free| free).count()
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        Some(&mut self.buffers)
    }
}

/// The lanes of the one workgroup that handles contact, and the pairs that it has room and loop iterations for.
fn room_for_pairs(problem: &Problem, gpu: &Gpu) -> Result<(usize, usize)> {
    let touchable = problem.body.touchable.len();
    let wanted = problem.candidates.unwrap_or(8192.max(4 * touchable)).min(touchable * problem.parts.len());
    let per_row = Loops::of(problem).pair + problem.parts.len();
    let room = |lanes: usize| {
        let fixed =
            200 + Loops::cull(problem, lanes) + problem.most_pulls().div_ceil(lanes) * (problem.body.anchors.len() + 4);
        gpu.loop_limit().checked_sub(fixed).map(|left| (left / per_row).saturating_mul(lanes))
    };
    match [16, 64, 256].into_iter().find(|&lanes| (lanes == 256 || !gpu.wide) && room(lanes) >= Some(wanted)) {
        Some(lanes) => Ok((lanes, wanted)),
        None => room(256).filter(|&room| room > 0 && problem.candidates.is_none()).map(|room| (256, room)).ok_or_else(|| {
            Error::input("the surface and its colliders are too many for the GPU; lower `contact.candidates`, or use the CPU backend")
        }),
    }
}

/// Adds the tables `cell_corners`, `cells_at_rest` and `tangents`.
fn add_cells(buffers: &mut Buffers, body: &Solid, portions: &[Portion], incidence: &Incidence) -> Result<()> {
    let mut slots = vec![[0; 4]; body.cells.len()];
    (0..)
        .zip(&incidence.corners)
        .filter(|own| *own.1 != Incidence::SPARE)
        .for_each(|(slot, &corner)| slots[corner as usize / 4][corner as usize % 4] = slot);
    // Neighbours in the table should be neighbours in space, since they gather the same vertices.
    let centres: Vec<DVec3> = body.cells.iter().map(|cell| body.rest(cell.vertices[0] as usize)).collect();
    let mut order: Vec<u32> = (0..body.cells.len() as u32).collect();
    portions.iter().for_each(|own| crate::mesh::cluster(&centres, &mut order[own.cells.clone()], 64));
    let dampings = portions.iter().flat_map(|own| own.cells.clone().map(|_| own.damping.stiffness));
    let mut corners = Vec::new();
    let mut at_rest = Vec::new();
    for (&index, damping) in order.iter().zip(dampings) {
        let cell = &body.cells[index as usize];
        let [_, gradient_1, gradient_2, gradient_3] = cell.gradients.map(|gradient| gradient.as_vec3());
        let material = Material::new(&cell.material, cell.volume);
        corners.push(CellCorners { vertices: cell.vertices.into(), slots: slots[index as usize].into() });
        at_rest.push(CellAtRest { material, gradient_1, gradient_2, gradient_3, damping: damping as f32 });
    }
    buffers.records("cell_corners", &corners)?;
    buffers.records("cells_at_rest", &at_rest)?;
    buffers.zeroed_records::<records::PackedTangent>("tangents", body.cells.len())
}
