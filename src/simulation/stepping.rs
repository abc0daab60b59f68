//! Takes a step, or records it into a program's encoder.

use std::sync::atomic::{AtomicBool, Ordering};

use glam::DVec3;
use rayon::prelude::*;

use super::body::{EVERY_BODY, not_finite};
use super::{Body, Moment, Simulation};
use crate::gpu::{Recorder, Waiting};
use crate::solver::divergence::Tally;
use crate::solver::{INSTANCES_PER_TASK, Inputs};
use crate::world::Controls;
use crate::{Error, Result};

impl Simulation {
    /// Advances by the scene's `dt`, or to equilibrium in a static scene.
    ///
    /// On the GPU, a step of reduced bodies is one submit, and returns before it is done. A state that is no longer
    /// finite, or has diverged, is then an error of the next call that reads it. A body has diverged if its energy is
    /// far past the work put in. That error stays until [`Simulation::reset`] or [`Simulation::restore`].
    pub fn step(&mut self) -> Result<()> {
        if self.reader_within_steps().is_some() {
            Waiting::Block.check()?;
        }
        pollster::block_on(self.advance(Waiting::Block, Recorder::submit))
    }

    /// Records a step into `encoder`, and neither submits nor waits. Several steps may share an encoder. Every encoder
    /// must be submitted, in the order in which it was given.
    ///
    /// A solve that runs to convergence cannot be recorded, so `full` and bodies that meet need `solver.fixed_budget`.
    /// Reduced bodies with free colliders do not.
    pub fn record(&mut self, encoder: &mut wgpu::CommandEncoder) -> Result<()> {
        let gpu = self.gpu()?;
        if let Some(name) = self.reader_within_steps() {
            return Err(Error::input(format!(
                "{name}: its solve reads from the GPU until it has converged; set `solver.fixed_budget = true`, or use `step`"
            )));
        }
        pollster::block_on(self.advance(Waiting::Block, |recorder| recorder.encode(&gpu, encoder)))
    }

    /// Blocks until the GPU has finished every step that has been submitted.
    pub fn wait(&self) -> Result<()> {
        self.backend.gpu().map_or(Ok(()), |gpu| gpu.wait())
    }

    /// What has a solve that reads from the GPU as it goes, if anything has.
    fn reader_within_steps(&self) -> Option<&str> {
        let body = self.bodies.iter().find(|body| body.steppers[0].reads_back()).map(|body| &body.solid.name[..]);
        body.or(self.world.joining_cause().filter(|_| self.joint.iter().any(|(joint, _)| joint.reads_back())))
    }

    /// Takes a step. What each of its stages records goes to `flush`.
    pub(super) async fn advance(
        &mut self,
        waiting: Waiting,
        flush: impl FnMut(&mut Recorder) -> Result<()>,
    ) -> Result<()> {
        self.check_step_has_ended()?;
        self.recorder.waiting = waiting;
        self.is_within_step = true;
        let outcome = self.take_stages(flush).await;
        self.is_within_step = false;
        outcome
    }

    async fn take_stages(&mut self, mut flush: impl FnMut(&mut Recorder) -> Result<()>) -> Result<()> {
        let times = self.world.stages(self.now.steps).1;
        let mut outcome = Ok(());
        for (stage, &time) in times.iter().enumerate() {
            let mut after = Moment::new(&self.world, self.now.steps, time, self.overrides.clone());
            let inputs = self.inputs_until(&mut after);
            if self.joint.is_some() {
                self.step_together(&inputs).await?;
            } else if self.backend.gpu().is_some() {
                self.record_bodies(&inputs).await?;
            } else {
                // An instance that fails does not hold the others back.
                outcome = outcome.and(self.step_bodies(&inputs));
            }
            if stage + 1 == times.len() {
                self.record_live_buffers();
                self.estimate(&inputs)?;
                self.look_if_due()?;
            }
            flush(&mut self.recorder)?;
            self.now = after;
        }
        self.now.steps += 1;
        if self.backend.gpu().is_none() { outcome.and_then(|()| self.check_divergence()) } else { Ok(()) }
    }

    /// Those of every instance, for the step from now until `after`. It also counts what that step's controls do.
    fn inputs_until(&mut self, after: &mut Moment) -> Vec<Inputs> {
        let world = &self.world;
        let before = &self.now;
        let mut all = Vec::with_capacity(self.places.len());
        let has_changed = AtomicBool::new(false);
        for (index, Body { intrusions, problem, guard, .. }) in self.bodies.iter_mut().enumerate() {
            let first_id = all.len();
            let prepare = |(member, tally): (usize, Tally)| {
                let id = first_id + member;
                let controls = [before, &*after].map(|moment| moment.seen_by(world, id, (index, member)));
                let controls = controls.each_ref();
                tally.add_step(controls);
                if does_work(index, controls) {
                    has_changed.store(true, Ordering::Relaxed);
                }
                let inputs = Inputs::new(world, index, world.scheme(before.steps_of(id) == 0), controls);
                (inputs, intrusions.begun_in(problem, index, before.steps + 1, controls))
            };
            let prepared: Vec<_> = guard.tallies().enumerate().with_min_len(INSTANCES_PER_TASK).map(prepare).collect();
            for (inputs, begun) in prepared {
                all.push(inputs);
                intrusions.add(begun);
            }
        }
        after.changes = before.changes + usize::from(has_changed.into_inner());
        all
    }

    async fn step_together(&mut self, inputs: &[Inputs]) -> Result<()> {
        let Some((joint, _)) = &mut self.joint else { return Ok(()) };
        let mut all: Vec<_> = self.bodies.iter_mut().map(|body| body.stepper(0)).collect();
        joint.step_and_wait(&mut all, inputs, &mut self.recorder).await?;
        self.bodies.iter().for_each(|body| body.skin.record(&mut self.recorder));
        if self.backend.gpu().is_none() && joint.status()?.non_finite { Err(not_finite(EVERY_BODY)) } else { Ok(()) }
    }

    async fn record_bodies(&mut self, inputs: &[Inputs]) -> Result<()> {
        // A body's first instance comes last, and takes the step for all.
        for (&(body, member), inputs) in self.places.iter().zip(inputs).rev() {
            let body = &mut self.bodies[body];
            if member > 0 {
                body.stepper(member).send(inputs);
            } else {
                body.stepper(0).step_and_wait(inputs, &mut self.recorder).await?;
                body.skin.record(&mut self.recorder);
            }
        }
        Ok(())
    }

    fn step_bodies(&mut self, inputs: &[Inputs]) -> Result<()> {
        let all: Vec<_> = self.bodies.iter_mut().flat_map(|body| &mut body.steppers).collect();
        let is_parallel = all.iter().any(|stepper| stepper.is_parallel());
        let step = || {
            let outcomes = (all, inputs, &self.places).into_par_iter().map(|(stepper, inputs, place)| {
                stepper.step(inputs, &mut Recorder::default())?;
                if stepper.status()?.non_finite { Err(not_finite(&self.world.name(place.0, place.1))) } else { Ok(()) }
            });
            outcomes.reduce(|| Ok(()), Result::and)
        };
        // From outside the pool, each pass of a step would have to wake it and wait.
        if is_parallel { rayon::scope(|_| step()) } else { step() }
    }
}

/// Whether, in a step of the body of this `index`, a control changes, a field turns it, or an actuator is on.
fn does_work(index: usize, [before, after]: [&Controls; 2]) -> bool {
    before != after || after.field.angular != DVec3::ZERO || after.anchors[index].iter().any(|state| state.drive != 0.0)
}
