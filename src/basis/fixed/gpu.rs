//! A body in a [`Subspace`] on the GPU. Its two stages run within the solver's workgroup, and one more dispatch places
//! the vertices.

use std::sync::Arc;

use glam::{DVec3, Quat, Vec4};

use super::Subspace;
use super::state::FixedState;
use super::tables::Groups;
use crate::Result;
use crate::gpu::{Buffers, Gpu, Kernel, Recorder};
use crate::physics::Pose;
use crate::solver::gpu::affine::records::AffineState;
use crate::solver::gpu::affine::{AffineSolver, Shape, Size};
use crate::solver::gpu::{read_displacements, rig};
use crate::solver::{Budget, Inputs, PointForce, Problem, Saved, Saving, Status, Stepper};

/// See [`Size::turns`].
const TURNS: usize = 16;

pub(crate) struct FixedStepper {
    buffers: Buffers,
    solver: AffineSolver,
    groups: Groups,
    minimize: Vec<Kernel>,
    place: Kernel,
}

impl FixedStepper {
    /// The solver takes the `shape` that suits, if none is given.
    pub(crate) fn new(
        gpu: &Gpu,
        problem: &Problem,
        subspace: &Arc<Subspace>,
        budget: Budget,
        shape: Option<Shape>,
    ) -> Result<Self> {
        let body = &problem.body;
        let groups = Groups::new(subspace);
        let size = Size {
            quads: groups.quads(),
            free_quads: groups.free_quads,
            points: subspace.cubature.cells.len(),
            point_masses: 0,
            is_changing: false,
            is_renewed: false,
            turns: TURNS,
        };
        let mut buffers = Buffers::new(gpu, problem.members);
        buffers.input::<Vec4>("driven", size.quads)?;
        buffers.input::<[Vec4; 2]>("rig_steps", size.quads)?;
        rig::add_tables(&mut buffers, body, &subspace.cubature.cells)?;
        let mut solver = AffineSolver::new(&mut buffers, problem, budget, size, shape)?;
        solver.constants = solver.constants.flag("FLOATING", subspace.floating).import("STAGES", "basis/fixed/stages");
        groups.add_tables(&mut buffers, body)?;
        buffers.filled("state", &to_record(&groups, &FixedState::first(body, subspace)))?;

        let minimize = [rig::posing_kernels(&buffers, body, size.points)?, solver.kernels(&mut buffers)?].concat();
        let place = buffers.kernel_over("basis/fixed/place", &solver.constants, body.masses.len().div_ceil(4))?;
        Ok(Self { buffers, solver, groups, minimize, place })
    }

    fn read_state(&self) -> Result<FixedState> {
        let record: AffineState = self.buffers.read_whole("state")?;
        let groups = &record.groups;
        let rotation = Quat::from_vec4(record.progress.rotation).as_dquat();
        Ok(FixedState {
            position: self.groups.unpacked(|quad| groups[quad].coordinates.position),
            history: [0, 1, 2, 3].map(|part| self.groups.unpacked(|quad| groups[quad].past.history[part])),
            last_shape: self.groups.unpacked(|quad| groups[quad].past.shape),
            frame: Pose { position: record.progress.shift.as_dvec3(), rotation },
        })
    }
}

fn to_record(groups: &Groups, state: &FixedState) -> AffineState {
    let subspace = &groups.subspace;
    let mut record = AffineState::at_rest(groups.quads(), subspace.cubature.cells.len());
    record.progress.rotation = state.frame.rotation.as_quat().into();
    record.progress.shift = state.frame.position.as_vec3();
    for (quad, group) in record.groups.iter_mut().enumerate() {
        let packed = |vector: &Vec<f64>| groups.packed(quad, |coordinate| vector[coordinate]);
        group.coordinates.position = packed(&state.position);
        group.coordinates.amplitude = packed(&subspace.amplitudes);
        group.past.history = state.history.each_ref().map(packed);
        group.past.shape = packed(&state.last_shape);
    }
    record
}

impl Stepper for FixedStepper {
    fn send(&mut self, inputs: &Inputs) {
        if !inputs.driven.is_empty() {
            let subspace = &self.groups.subspace;
            let driven = subspace.driven(&inputs.driven);
            let target = |coordinate: usize| coordinate.checked_sub(subspace.free).map_or(0.0, |held| driven[held]);
            let targets: Vec<Vec4> = (0..self.groups.quads()).map(|quad| self.groups.packed(quad, target)).collect();
            self.buffers.update("driven", &targets);
        }
        if let (Some(coordinates), Some(bones)) = (&self.groups.subspace.bones, &inputs.bones) {
            let step = coordinates.of_step(bones);
            let packed = |quad: usize, vector: &[f64]| self.groups.packed(quad, |coordinate| vector[coordinate]);
            let quads = 0..self.groups.quads();
            let target = |quad| if quad < self.groups.free_quads { Vec4::ZERO } else { packed(quad, &step.pose) };
            self.buffers.update("driven", &quads.clone().map(target).collect::<Vec<_>>());
            let steps = quads.map(|quad| [packed(quad, &step.still), packed(quad, &step.swerve)]);
            self.buffers.update("rig_steps", &steps.collect::<Vec<_>>());
        }
        self.solver.surroundings.send(inputs, &mut self.buffers);
    }

    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()> {
        self.send(inputs);
        self.solver.surroundings.begin_step(&mut self.buffers, recorder);
        recorder.dispatch_all(&self.minimize);
        recorder.dispatch(&self.place);
        Ok(())
    }

    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        [vec!["state"], self.solver.kept_buffers()]
    }

    fn save(&mut self, state: &mut Saving) -> Result<()> {
        self.read_state()?.save(state);
        self.solver.save(&self.buffers, state)
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        self.solver.restore(&self.buffers, state, to_record(&self.groups, &FixedState::load(state)?))
    }

    fn status(&mut self) -> Result<Status> {
        self.solver.status(&self.buffers)
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        read_displacements(&self.buffers, self.solver.surroundings.problem.body.masses.len())
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        Ok(self.read_state()?.rates(&self.groups.subspace))
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        self.solver.point_forces(&self.buffers)
    }

    fn contact_force_kernels(&mut self, target: &wgpu::Buffer) -> Result<Vec<Kernel>> {
        self.solver.contact_force_kernels(&mut self.buffers, target)
    }

    fn dofs(&self) -> usize {
        self.groups.subspace.free
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        Some(&mut self.buffers)
    }
}
