//! The public face: build from a scene, step, drive, and read.

mod builder;
mod cache;
mod control;
mod model;
mod props;
mod reactions;
mod readout;
mod skin;
mod statistics;
mod training;

pub use builder::{Backend, Builder};
pub use control::{AnchorId, BodyId, ColliderId};
pub use model::Model;
pub use reactions::Reaction;
pub use readout::natural_frequencies;
pub use statistics::{BodyInfo, Statistics};
pub use training::Trainer;

use std::sync::Arc;

use rayon::prelude::*;

use crate::gpu::Recorder;
use crate::solver::{Inputs, Stepper};
use crate::world::{Controls, Solid, World};
use crate::{Result, Scene};

/// A scene in motion. Its state lives on its backend, and is copied out only when asked for.
pub struct Simulation {
    world: World,
    backend: Backend,
    bodies: Vec<Body>,
    recorder: Recorder,
    /// What acted at the end of the last step, and what the program has changed.
    controls: Controls,
    overrides: control::Overrides,
    steps: usize,
    time: f64,
}

struct Body {
    solid: Arc<Solid>,
    stepper: Box<dyn Stepper>,
    method: &'static str,
    held_out_error: Option<f64>,
    skin: skin::Skin,
    /// See [`reactions`]; found when first needed.
    pin_weights: Option<Vec<Vec<f64>>>,
}

impl Simulation {
    /// Reads the scene's files and prepares its solvers. A body whose method needs a model and has none is trained,
    /// or taken from the cache.
    pub fn new(scene: &Scene, backend: Backend) -> Result<Self> {
        Self::builder(scene, backend).build()
    }

    /// Like [`Simulation::new`], with a say in where models come from.
    pub fn builder(scene: &Scene, backend: Backend) -> Builder<'_> {
        Builder::new(scene, backend)
    }

    /// Advances by the scene's `dt`, or to equilibrium in a static scene.
    ///
    /// On the GPU, a step of reduced bodies is one submit, and returns before it is done. A state that is no longer
    /// finite is then an error of the next call that reads it.
    pub fn step(&mut self) -> Result<()> {
        let (scheme, times) = self.world.stages(self.steps);
        for time in times {
            let after = self.overrides.applied_to(self.world.controls(time));
            let (world, before) = (&self.world, &self.controls);
            let step = |i: usize, body: &mut Body, recorder: &mut Recorder| {
                body.stepper.step(&Inputs::new(world, i, scheme, [before, &after]), recorder)?;
                body.skin.record(recorder);
                Ok(())
            };
            if self.backend.gpu().is_some() {
                self.bodies.iter_mut().enumerate().try_for_each(|(i, body)| step(i, body, &mut self.recorder))?;
                self.recorder.submit()?;
            } else {
                self.bodies.par_iter_mut().enumerate().try_for_each(|(i, body)| {
                    step(i, body, &mut Recorder::default())?;
                    body.status().map(drop)
                })?;
            }
            (self.controls, self.time) = (after, time);
        }
        self.steps += 1;
        Ok(())
    }

    /// Blocks until the GPU has finished every step so far.
    pub fn wait(&self) -> Result<()> {
        self.backend.gpu().map_or(Ok(()), |gpu| gpu.wait())
    }

    /// Seconds since the start.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Where it runs.
    pub fn backend(&self) -> &Backend {
        &self.backend
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation")
            .field("bodies", &self.bodies.len())
            .field("time", &self.time)
            .finish_non_exhaustive()
    }
}
