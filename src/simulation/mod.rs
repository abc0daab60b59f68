//! The public face: build from a scene, step, drive, read, and hand buffers to a renderer.

mod actuators;
mod asynchronous;
mod body;
mod builder;
mod cache;
mod character;
mod collapse;
mod contact_forces;
mod control;
mod drawing;
mod energy;
mod estimates;
mod frames;
mod free;
mod gather;
mod guards;
mod instances;
mod intrusions;
mod launch;
mod live;
mod migration;
mod model;
mod moment;
mod overrides;
mod props;
mod reactions;
mod readback;
mod readout;
mod restart;
mod skin;
mod state;
mod statistics;
mod stepping;
mod stiffness;
mod stresses;
mod training;
#[cfg(feature = "tools")]
mod watching;

pub use actuators::{Actuation, ActuatorState};
pub use builder::{Backend, Builder};
pub use character::SecondaryMotion;
pub use control::{AnchorId, BodyId, ColliderId};
pub use drawing::{DrawBuffers, DrawnMesh, VertexLayout};
pub use energy::Energy;
pub use free::FreeColliderState;
pub use gather::Quantity;
pub use model::Model;
pub use reactions::Reaction;
pub use readback::Readback;
pub use readout::natural_frequencies;
pub use restart::Start;
pub use state::State;
pub use statistics::{BodyInfo, Statistics};
pub use training::Trainer;

use std::sync::Arc;

use crate::gpu::{Buffers, Gpu, Recorder};
use crate::solver::divergence::RULING;
use crate::solver::joint::{Joint, Surfaces};
use crate::world::World;
use crate::{Error, Result, Scene};
use body::Body;
use energy::Ledger;
use moment::{Moment, View};
use overrides::Overrides;

/// A scene in motion. Its state lives on its backend, and is copied out only when asked for.
pub struct Simulation {
    world: World,
    backend: Backend,
    /// One for each of the scene's, however many instances it has.
    bodies: Vec<Body>,
    /// For each [`BodyId`], its body and which instance of it.
    places: Vec<(usize, usize)>,
    /// Takes the steps of all bodies, if their surfaces meet.
    joint: Option<(Box<dyn Joint>, Arc<Surfaces>)>,
    recorder: Recorder,
    now: Moment,
    /// What the program has set for the next step.
    overrides: Overrides,
    /// Whether the guards have looked at the last step.
    has_looked: bool,
    /// Set within a step, and so left set if the future of one is dropped.
    is_within_step: bool,
    ledger: Ledger,
    start: State,
    /// Tells simulations apart.
    serial: u64,
}

impl Simulation {
    /// Reads the scene's files and prepares its solvers. A body whose method needs a model and has none is trained,
    /// or taken from the cache. It never waits for the GPU.
    pub fn new(scene: &Scene, backend: Backend) -> Result<Self> {
        Self::builder(scene, backend).build()
    }

    /// Like [`Simulation::new`], with a say in where models come from.
    pub fn builder(scene: &Scene, backend: Backend) -> Builder<'_> {
        Builder::new(scene, backend)
    }

    /// Seconds since the start.
    pub fn time(&self) -> f64 {
        self.now.time
    }

    /// 2 or 3. In 2D, vectors have `z = 0`.
    pub fn dimension(&self) -> usize {
        self.world.dimension
    }

    /// Where it runs.
    pub fn backend(&self) -> &Backend {
        &self.backend
    }

    pub(crate) fn gpu(&self) -> Result<Gpu> {
        self.backend.gpu().cloned().ok_or_else(|| Error::input("the CPU backend has no encoders or GPU buffers"))
    }

    /// On the GPU: each body's buffers, then the joint's and those of the estimators, with the names that
    /// [`Stepper::kept_buffers`] gives. A body's have its guard's ruling too.
    ///
    /// [`Stepper::kept_buffers`]: crate::solver::Stepper::kept_buffers
    fn all_buffers(&mut self) -> Vec<(&mut Buffers, [Vec<&'static str>; 2])> {
        let mut all = Vec::new();
        let mut of_estimators = Vec::new();
        for Body { steppers, estimator, .. } in &mut self.bodies {
            let names = steppers[0].kept_buffers().map(|names| [names, vec![RULING]].concat());
            all.extend(steppers[0].buffers().map(|buffers| (buffers, names)));
            of_estimators.extend(estimator.as_mut().and_then(|estimator| estimator.buffers()));
        }
        if let Some((joint, _)) = &mut self.joint {
            let names = joint.kept_buffers();
            all.extend(joint.buffers().map(|buffers| (buffers, names)));
        }
        all.extend(of_estimators);
        all
    }

    /// Fails if the future of a step was dropped before its end, which leaves the bodies anywhere.
    fn check_step_has_ended(&self) -> Result<()> {
        if self.is_within_step {
            return Err(Error::input("a step was dropped before it had ended: call `reset` or `restore`"));
        }
        Ok(())
    }

    fn place(&self, id: BodyId) -> Result<(usize, usize)> {
        control::known(&self.places, id.0).copied()
    }

    /// Of the instance `id` after the last step.
    fn view(&self, id: usize) -> View {
        self.now.view(&self.world, id, self.places[id])
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation")
            .field("bodies", &self.places.len())
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
