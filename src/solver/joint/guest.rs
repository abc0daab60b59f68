//! What the joint solver on the GPU takes from each body's own stepper.

use glam::DVec3;

use crate::Result;
use crate::gpu::{Buffers, Constants, Gpu, Kernel, Recorder};
use crate::solver::gpu::{entry, read_displacements, vector};
use crate::solver::{Cubature, Inputs, PointForce, Problem, Status, Stepper};

/// A reduced body.
#[derive(Clone, Debug)]
pub(crate) struct Guest {
    /// They leave the step's basis and start as a moving subspace's solver takes them.
    pub(crate) kernels: Vec<Kernel>,
    pub(crate) constants: Constants,
    pub(crate) quads: usize,
    pub(crate) cubature: Cubature,
}

/// A body in full order, which only holds a copy of its part of the joint state.
pub(crate) struct Lodger {
    buffers: Buffers,
    vertices: usize,
    dofs: usize,
}

impl Lodger {
    pub(crate) fn new(gpu: &Gpu, problem: &Problem) -> Result<Self> {
        let (body, mut buffers) = (&problem.body, Buffers::new(gpu, 1));
        let (vertices, at_rest) =
            (body.masses.len(), |v| [entry(body.initial_velocity(v), 0.0), [0.0; 4], [0.0; 4], [0.0; 4]]);

        buffers.zeroed::<[f32; 4]>("displacements", vertices)?;
        buffers.filled("histories", &(0..vertices).map(at_rest).collect::<Vec<_>>())?;
        Ok(Self { buffers, vertices, dofs: body.dimension() * body.free.iter().filter(|&&free| free).count() })
    }
}

impl Stepper for Lodger {
    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        [Vec::new(), vec!["displacements", "histories"]]
    }

    /// It has nothing to prepare.
    fn step(&mut self, _: &Inputs, _: &mut Recorder) -> Result<()> {
        Ok(())
    }

    fn status(&mut self) -> Result<Status> {
        Ok(Status::default())
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        read_displacements(&self.buffers, self.vertices)
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        let all = self.buffers.read::<[[f32; 4]; 4]>("histories", self.vertices)?;
        Ok([0, 3].map(|k| all.iter().map(|history| vector(&history[k])).collect()))
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        Ok(Vec::new())
    }

    fn dofs(&self) -> usize {
        self.dofs
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        Some(&mut self.buffers)
    }
}
