//! Advances one body by one step, by minimising `inertia + elasticity + contact − external work`.
//!
//! Within one solve a body is affine, `x = x₀ + B δ`. A method *linearises*, which gives `x₀` and `B`; the solver
//! *minimises* over `δ`; and the method *advances*. Nothing here knows which method that is.

pub(crate) mod cpu;
mod cubature;
mod cushion;
pub(crate) mod divergence;
pub(crate) mod estimate;
mod firmness;
pub(crate) mod format1;
pub(crate) mod gpu;
mod inputs;
mod integrator;
pub(crate) mod joint;
pub(crate) mod motion;
pub(crate) mod outline;
pub(crate) mod passage;
mod problem;
mod rig_step;
mod saved;
pub(crate) mod skinning;
mod spot;

pub(crate) use cubature::{Cubature, Nodes};
pub(crate) use cushion::{Cushion, MOST_CUSHIONS};
pub(crate) use inputs::{Inputs, Pull, driven_vertices, pulls};
pub(crate) use integrator::{History, Scheme, combine};
pub(crate) use problem::{Budget, Problem, REDUCED_TOLERANCE};
pub(crate) use rig_step::RigStep;
pub(crate) use saved::{JOINT_PREFIX, Saved, Saving, Standing, VertexState, body_prefix, is_optional, lacks};
pub(crate) use spot::Spot;

use glam::DVec3;

use crate::Result;
use crate::gpu::{Kernel, Recorder};
use crate::world::Field;

/// The most unknowns of a reduced body, and the most whose Hessian the GPU inverts.
pub(crate) const MOST_UNKNOWNS: usize = 1000;
pub(crate) const MOST_INVERTED: usize = 256;
/// A basis that lasts one step takes its first stiffness from this many cubature points for each coordinate.
pub(crate) const STIFFNESS_SAMPLES: usize = 24;

/// Work that takes about a microsecond for an instance is shared among threads in runs of at least so many.
pub(crate) const INSTANCES_PER_TASK: usize = 64;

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
    /// Whether a search of a collider's features was cut short by the adapter's limit on loops.
    pub(crate) unsearched: bool,
    /// What to say if the body has left what its model knows.
    pub(crate) strayed: Option<&'static str>,
    pub(crate) non_finite: bool,
}

impl Status {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            iterations: self.iterations + other.iterations,
            unconverged: self.unconverged + other.unconverged,
            blocked: self.blocked + other.blocked,
            overflow: self.overflow.max(other.overflow),
            unsearched: self.unsearched || other.unsearched,
            strayed: self.strayed.or(other.strayed),
            non_finite: self.non_finite || other.non_finite,
        }
    }
}

/// What pushes or pulls a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    /// An index into [`Problem::parts`].
    Part(usize),
    /// An index into the body's anchors; one past the last is the drag.
    Anchor(usize),
    /// Another surface.
    Surface,
}

impl Source {
    /// From the number that kernels give it, in which the anchors follow the parts.
    pub(crate) fn from_index(index: usize, first_anchor: usize) -> Self {
        index.checked_sub(first_anchor).map_or(Self::Part(index), Self::Anchor)
    }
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

/// The stiffness of contact in a step, in N/m.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ContactStiffness {
    /// That which the step began with. Its friction goes by this.
    pub(crate) before: f64,
    pub(crate) after: f64,
}

/// How a body's last step ended.
pub(crate) struct StepEnd<'a> {
    pub(crate) displacements: &'a [DVec3],
    pub(crate) forces: &'a [PointForce],
    pub(crate) field: Field,
    pub(crate) scheme: Scheme,
}

/// A step that may wait for the GPU, in the way that its recorder says.
pub(crate) type Stepping<'a> = std::pin::Pin<Box<dyn Future<Output = Result<()>> + Send + 'a>>;

/// A body's state and solver, on either backend. Vectors are one for each vertex, in the world's axes.
///
/// One on the GPU steps a whole crowd, and its other functions go by the member that its buffers have selected.
pub(crate) trait Stepper: Send {
    /// Gives a member of a crowd its inputs for the next step.
    fn send(&mut self, _inputs: &Inputs) {}
    /// Whether a step reads from the GPU as it goes, and so cannot be left to another's encoder.
    fn reads_back(&self) -> bool {
        false
    }
    /// Whether a step shares its passes among the CPU's threads.
    fn is_parallel(&self) -> bool {
        false
    }
    /// The buffers that [`Stepper::status`] reads, and all that carry the state from step to step.
    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        Default::default()
    }
    /// On the GPU it reads the buffers that [`Stepper::kept_buffers`] names.
    fn save(&mut self, state: &mut Saving) -> Result<()>;

    /// Takes on what either backend has saved.
    fn restore(&mut self, state: &Saved) -> Result<()>;

    /// What a [`Joint`](joint::Joint) takes its steps with: on the CPU, and on the GPU if it is reduced.
    fn member(&mut self) -> Option<&mut dyn cpu::Member> {
        None
    }
    fn guest(&self) -> Option<joint::Guest> {
        None
    }
    /// Another body at its start, which shares this one's model.
    fn twin(&self) -> Option<Box<dyn Stepper>> {
        None
    }
    /// Takes a step, or records it.
    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()>;
    /// The same as a future, which one that [reads back](Stepper::reads_back) replaces so as not to block.
    fn step_and_wait<'a>(&'a mut self, inputs: &'a Inputs, recorder: &'a mut Recorder) -> Stepping<'a> {
        Box::pin(std::future::ready(self.step(inputs, recorder)))
    }
    fn status(&mut self) -> Result<Status>;
    fn displacements(&mut self) -> Result<Vec<DVec3>>;
    /// The same with no copy, if they lie ready on the host.
    fn displacements_in_place(&self) -> Option<&[DVec3]> {
        None
    }
    /// Velocities and accelerations.
    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]>;
    fn point_forces(&mut self) -> Result<Vec<PointForce>>;
    /// On the GPU, kernels that write the contact force on each vertex of each member to `target`, as a `vec4f`.
    fn contact_force_kernels(&mut self, _target: &wgpu::Buffer) -> Result<Vec<Kernel>> {
        Err(crate::Error::input("this method keeps no contact forces on the GPU"))
    }
    /// Gives a restored body the inputs that its last step ended with, for what is read before the next.
    fn recall(&mut self, inputs: &Inputs) {
        self.send(inputs);
    }
    /// In the last step, if that was solved on the CPU by Newton's method. Else zero.
    fn contact_stiffness(&self) -> ContactStiffness {
        ContactStiffness::default()
    }
    /// What the body puts on colliders other than by contact.
    fn wrenches(&mut self, _end: &StepEnd) -> Result<Vec<Wrench>> {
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
