//! A body in a linear subspace on the GPU: a fixed list of dispatches a step, and nothing read back.

use std::sync::Arc;

use glam::{DMat3, DQuat, DVec3, Quat, Vec4};

use super::records::{self, Coordinates, Progress, SubspaceState};
use super::schedule::Schedule;
use super::surroundings::Surroundings;
use super::{entry, material_entry, read_displacements};
use crate::Result;
use crate::gpu::{Buffers, Constants, Gpu, Kernel, Recorder};
use crate::solver::{Budget, Inputs, PointForce, Problem, Status, Stepper, Subspace};
use crate::world::Solid;

pub(crate) struct SubspaceStepper {
    buffers: Buffers,
    solver: SubspaceSolver,
    groups: Groups,
    reconstruct: Kernel,
}

/// Newton's method on the tables `basis`, `shape_gradients` and `integrals`, and the buffer `state`.
pub(crate) struct SubspaceSolver {
    pub(crate) surroundings: Surroundings,
    /// Those that it was given, with the sizes.
    pub(crate) constants: Constants,
    /// One for each dispatch of a step; none if the body is solved with others.
    turns: Vec<Kernel>,
}

/// The coordinates of a subspace in groups of four: first the free ones, then those that follow pins.
struct Groups {
    subspace: Arc<Subspace>,
    /// The coordinate in each place, or none where a group is padded.
    places: Vec<Option<usize>>,
    free_quads: usize,
}

impl SubspaceSolver {
    pub(crate) fn new(
        gpu: &Gpu,
        buffers: &mut Buffers,
        (problem, budget): (&Problem, Budget),
        constants: Constants,
        [quads, free_quads, points]: [usize; 3],
    ) -> Result<Self> {
        buffers.input::<[f32; 4]>("driven", quads)?;
        buffers.zeroed::<[f32; 4]>("displacements", problem.body.masses.len().next_multiple_of(4))?;
        let constants = constants.count("QUADS", quads).count("FREE_QUADS", free_quads);
        if problem.is_joined {
            return Ok(Self {
                surroundings: Surroundings::new(problem, buffers, Default::default())?,
                constants,
                turns: Vec::new(),
            });
        }
        let schedule = Schedule::new(problem, [quads, points, budget.iterations], gpu.wide)?;
        log::debug!("{}: {schedule:?}", problem.body.name);
        buffers.shared("costs", &[schedule.costs])?;
        buffers.zeroed::<[f32; 12]>("scratch", 4 * points * quads)?;
        buffers.zeroed::<[f32; 16]>("tiles", 3 * quads * quads)?;
        let record = records::Inputs {
            tolerance: budget.tolerance as f32,
            iterations: budget.iterations as u32,
            candidates: schedule.candidates as u32,
            ..Default::default()
        };
        let surroundings = Surroundings::new(problem, buffers, record)?;
        let solve = buffers.kernel("solver/subspace/solve", &constants.clone().count("LANES", schedule.lanes), 1)?;
        Ok(Self { surroundings, constants, turns: vec![solve; schedule.costs.turns as usize] })
    }

    pub(crate) fn record(&self, buffers: &mut Buffers, recorder: &mut Recorder) {
        self.surroundings.begin_step(buffers, recorder);
        recorder.dispatch_all(&self.turns);
    }

    pub(crate) fn status(&self, buffers: &Buffers) -> Result<Status> {
        Ok(progress(buffers)?.0.search.status(self.surroundings.record.candidates as usize))
    }

    pub(crate) fn point_forces(&self, buffers: &Buffers) -> Result<Vec<PointForce>> {
        let (progress, rotation) = progress(buffers)?;
        self.surroundings.point_forces(buffers, progress.search.touches, |gradient| rotation * gradient)
    }
}

fn progress(buffers: &Buffers) -> Result<(Progress, DQuat)> {
    let progress = buffers.read::<Progress>("state", 1)?[0];
    Ok((progress, Quat::from_vec4(progress.rotation).as_dquat().normalize()))
}

impl SubspaceStepper {
    pub(crate) fn new(gpu: &Gpu, problem: &Problem, subspace: &Arc<Subspace>, budget: Budget) -> Result<Self> {
        let (body, groups, mut buffers) = (&problem.body, Groups::new(subspace), Buffers::new(gpu, problem.members));
        buffers.table("basis", groups.basis(body).as_flattened())?;
        buffers.table("shape_gradients", groups.shape_gradients(body).as_flattened())?;
        buffers.table("integrals", groups.integrals().as_flattened())?;
        buffers.filled("state", &groups.initial_state(body))?;
        let constants = Surroundings::constants(problem).flag("FLOATING", subspace.floating).flag("MOVING", false);
        let sizes = [groups.places.len() / 4, groups.free_quads, subspace.cubature.cells.len()];
        let solver = SubspaceSolver::new(gpu, &mut buffers, (problem, budget), constants, sizes)?;
        let reconstruct =
            buffers.kernel_over("solver/subspace/reconstruct", &solver.constants, body.masses.len().div_ceil(4))?;
        Ok(Self { buffers, solver, groups, reconstruct })
    }
}

impl Stepper for SubspaceStepper {
    fn send(&mut self, inputs: &Inputs) {
        let subspace = &self.groups.subspace;
        if !inputs.driven.is_empty() {
            let driven = subspace.driven(&inputs.driven);
            let targets = self.groups.quads(|a| [a.checked_sub(subspace.free).map_or(0.0, |i| driven[i])]);
            self.buffers.update("driven", &targets.collect::<Vec<_>>());
        }
        self.solver.surroundings.send(inputs, &mut self.buffers);
    }

    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        [vec!["state"], vec!["state", "displacements", "touches", "tiles"]]
    }

    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()> {
        self.send(inputs);
        self.solver.record(&mut self.buffers, recorder);
        recorder.dispatch(&self.reconstruct);
        Ok(())
    }

    fn status(&mut self) -> Result<Status> {
        self.solver.status(&self.buffers)
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        read_displacements(&self.buffers, self.solver.surroundings.problem.body.masses.len())
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        let (rotation, Groups { subspace, places, .. }) = (progress(&self.buffers)?.1, &self.groups);
        let coordinates = self.buffers.read_whole::<SubspaceState>("state")?.coordinates;
        Ok([0, 3].map(|k| {
            let taken = places.iter().enumerate().filter(|(_, place)| place.is_some());
            let rate: Vec<f64> = taken.map(|(i, _)| coordinates[i / 4].history[k][i % 4].into()).collect();
            (0..subspace.basis.ncols() / 3).map(|v| rotation * subspace.at_vertex(&rate, v)).collect()
        }))
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        self.solver.point_forces(&self.buffers)
    }

    fn dofs(&self) -> usize {
        self.groups.subspace.free
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        Some(&mut self.buffers)
    }
}

/// The tables are laid out as `kernels/solver/subspace/` describes where it binds them.
impl Groups {
    fn new(subspace: &Arc<Subspace>) -> Self {
        let mut places: Vec<_> = (0..subspace.free).map(Some).collect();
        let free_quads = subspace.free.div_ceil(4).max(1);
        places.resize(4 * free_quads, None);
        places.extend((subspace.free..subspace.size()).map(Some));
        places.resize(places.len().next_multiple_of(4), None);
        Self { subspace: subspace.clone(), places, free_quads }
    }

    /// For each group, `N` entries that each have one of the `values` of its four coordinates.
    fn quads<const N: usize>(&self, values: impl Fn(usize) -> [f64; N]) -> impl Iterator<Item = [f32; 4]> {
        self.places.as_chunks().0.iter().flat_map(move |group| quad(group, &values))
    }

    fn basis(&self, body: &Solid) -> Vec<[f32; 4]> {
        let basis = &self.subspace.basis;
        let mut table = Vec::new();
        for v in 0..body.masses.len() {
            table.push(entry(body.rest(v) - body.centre, 0.0));
            table.extend(self.quads(|a| [0, 1, 2].map(|i| basis[(a, 3 * v + i)])));
        }
        table.resize(table.len() / body.masses.len() * body.masses.len().next_multiple_of(4), [0.0; 4]);
        table
    }

    fn shape_gradients(&self, body: &Solid) -> Vec<[f32; 4]> {
        let Subspace { cubature, shape, .. } = &*self.subspace;
        let mut table = Vec::new();
        for (k, (&cell, &weight)) in cubature.cells.iter().zip(&cubature.weights).enumerate() {
            table.push(material_entry(&body.cells[cell as usize].material, weight));
            table.extend(self.quads::<9>(|a| std::array::from_fn(|n| shape[(a, 9 * k + n)])));
        }
        table
    }

    fn integrals(&self) -> Vec<[f32; 4]> {
        let Subspace { spread, amplitudes, momenta, moments, .. } = &*self.subspace;
        let size = amplitudes.len();
        let mut table: Vec<_> = (0..3).map(|k| entry(spread.col(k), 0.0)).collect();
        for group in self.places.as_chunks().0.iter().chain([&[None; 4]]) {
            table.extend(quad(group, |a| [amplitudes[a]]));
            table.extend(quad(group, |a| momenta[a].to_array()));
            for b in self.places.iter().chain([&Some(size)]) {
                table.extend(quad(group, |a| b.map_or(DMat3::ZERO, |b| moments[a * (size + 1) + b]).to_cols_array()));
            }
        }
        table
    }

    fn initial_state(&self, body: &Solid) -> SubspaceState {
        let velocity = self.subspace.initial_velocity(body);
        let at_rest = |velocity| Coordinates {
            history: [velocity, [0.0; 4], [0.0; 4], [0.0; 4]].map(Vec4::from),
            ..Default::default()
        };
        let coordinates: Vec<_> = self.quads(|a| [velocity[a]]).map(at_rest).collect();
        let progress = Progress {
            rotation: Quat::IDENTITY.into(),
            points: self.subspace.cubature.cells.len() as u32,
            ..Default::default()
        };
        SubspaceState { progress, coordinates }
    }
}

fn quad<const N: usize>(group: &[Option<usize>; 4], values: impl Fn(usize) -> [f64; N]) -> [[f32; 4]; N] {
    let values = group.map(|place| place.map_or([0.0; N], &values));
    std::array::from_fn(|n| values.each_ref().map(|values| values[n] as f32))
}
