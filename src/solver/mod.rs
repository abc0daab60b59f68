//! Advances one body by one step, by minimising `inertia + elasticity + contact − external work`.

pub(crate) mod cpu;
pub(crate) mod gpu;
mod inputs;
mod integrator;
pub(crate) mod moving;
mod problem;
pub(crate) mod rig;
mod subspace;

pub(crate) use inputs::{Inputs, Pull};
pub(crate) use integrator::{Scheme, combine};
pub(crate) use problem::{Budget, Problem, REDUCED_TOLERANCE};
pub(crate) use subspace::{Cubature, Subspace, shape_matrix};

use glam::DVec3;

use crate::Result;
use crate::gpu::Recorder;

/// What has happened to a body since the start.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Status {
    pub(crate) iterations: u64,
    /// Steps that ended before they met the tolerance.
    pub(crate) unconverged: u64,
    /// Steps in which the body could not get out of the way of a collider or follow a pin.
    pub(crate) blocked: u64,
    /// The most contact candidates of a step that had no room for all of them, and that room.
    pub(crate) overflow: Option<[usize; 2]>,
    /// What to say if the body has left what its model knows.
    pub(crate) strayed: Option<&'static str>,
    pub(crate) non_finite: bool,
}

/// What pushes or pulls a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    /// An index into [`Problem::parts`].
    Part(usize),
    /// An index into the body's anchors; one past the last is the drag.
    Anchor(usize),
}

/// A force on a vertex at the end of the last step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PointForce {
    pub(crate) vertex: usize,
    pub(crate) source: Source,
    pub(crate) force: DVec3,
}

/// What a body puts on a collider through a map that reads its pose. The torque is about its position.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wrench {
    pub(crate) collider: usize,
    pub(crate) force: DVec3,
    pub(crate) torque: DVec3,
}

/// A body's state and solver, on either backend. Vectors are one for each vertex, in the world's axes.
pub(crate) trait Stepper: Send {
    /// Takes a step, or records it.
    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()>;
    fn status(&mut self) -> Result<Status>;
    fn displacements(&mut self) -> Result<Vec<DVec3>>;
    /// Velocities and accelerations.
    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]>;
    fn point_forces(&mut self) -> Result<Vec<PointForce>>;
    fn wrenches(&mut self) -> Result<Vec<Wrench>> {
        Ok(Vec::new())
    }
    /// Takes on another run's state. False if its own state is not at the vertices.
    fn realign(&mut self, _displacements: &[DVec3], _rates: &[Vec<DVec3>; 2]) -> Result<bool> {
        Ok(false)
    }
    /// The number of unknowns.
    fn dofs(&self) -> usize;
    /// The buffers of a solver on the GPU. Among them is `displacements`, one `vec4f` for each vertex.
    fn buffers(&mut self) -> Option<&mut crate::gpu::Buffers> {
        None
    }
}

/// Makes it as if the last step had ended with these `displacements`, velocities and accelerations.
fn realign(
    (own, histories): (&mut [DVec3], &mut [[DVec3; 4]]),
    displacements: &[DVec3],
    [velocities, accelerations]: &[Vec<DVec3>; 2],
) {
    for (v, [velocity, step, change, acceleration]) in histories.iter_mut().enumerate() {
        *step += displacements[v] - std::mem::replace(&mut own[v], displacements[v]);
        *change += velocities[v] - std::mem::replace(velocity, velocities[v]);
        *acceleration = accelerations[v];
    }
}
