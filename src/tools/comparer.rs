//! Runs a scene beside full order.

use std::path::PathBuf;

use pollster::block_on;
use serde::Serialize;

use super::deviation::Deviation;
use super::timing::{Timer, dofs, methods};
use super::{BodyModel, builder, ground_truth, with_method};
use crate::gpu::Waiting;
use crate::render::Comparison;
use crate::{Backend, Progress, Result, Scene, Simulation};

/// Measures the error and the speed-up of a scene's methods against full order. One that names none takes `pca`.
#[must_use]
pub struct Comparer<'a> {
    scene: Scene,
    steps: usize,
    models: &'a [BodyModel],
    pictures: &'a [PathBuf],
    is_realigned: bool,
    progress: &'a (dyn Fn(Progress) + Sync),
    check: &'a dyn Fn() -> Result<()>,
}

/// What a [`Comparer`] has found. Times are in milliseconds, and those of a step with no other word are medians.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Compared {
    /// Where both ran.
    #[serde(skip)]
    pub backend: Backend,
    /// Those of the bodies, joined by `+`.
    pub method: String,
    /// The unknowns of a step.
    pub dofs: usize,
    /// Of each run.
    pub steps: usize,
    /// `‖x − x_full‖ / ‖x_full − x_rest‖` over all frames, or if `realigned` the same of each step's motion.
    pub error: f64,
    /// See [`Comparer::realign`].
    pub realigned: bool,
    /// The ratio of the mean times of a step.
    pub speedup: f64,
    /// Of the method.
    pub ms_per_step: f64,
    /// Likewise.
    pub ms_per_step_mean: f64,
    /// Likewise.
    pub ms_per_step_max: f64,
    /// Of full order.
    pub full_ms_per_step: f64,
    /// Likewise.
    pub full_ms_per_step_mean: f64,
    /// Of the method, with any training.
    pub setup_seconds: f64,
    /// See [`Statistics::unconverged_steps`](crate::Statistics::unconverged_steps).
    pub unconverged_steps: u64,
    /// The same in full order.
    pub full_unconverged_steps: u64,
    /// What the method itself made of its `error`.
    pub error_estimate: Option<f64>,
    /// Whether the times may include compiling kernels, as those of a single step do.
    #[serde(skip)]
    pub includes_compiling: bool,
}

impl<'a> Comparer<'a> {
    /// For runs of so many `steps`, in which the bodies have these `models` in place of the scene's.
    pub fn new(scene: &Scene, steps: usize, models: &'a [BodyModel]) -> Self {
        let is_unchosen =
            models.is_empty() && scene.body.iter().all(|body| body.method.is_none() && body.model.is_none());
        if is_unchosen {
            log::info!("the scene names no method: comparing `pca`");
        }
        let mut scene = if is_unchosen { with_method(scene, "pca") } else { scene.clone() };
        for (index, model) in models {
            scene.body.get_mut(*index).into_iter().for_each(|body| model.keep_mesh(body));
        }
        Self { scene, steps, models, pictures: &[], is_realigned: false, progress: &|_| (), check: &|| Ok(()) }
    }

    /// Draws both runs side by side into each `.png` or `.gif`.
    pub fn pictures(self, pictures: &'a [PathBuf]) -> Self {
        Self { pictures, ..self }
    }

    /// Whether the method takes on the state of full order after each step, so that the error is that of steps alone.
    pub fn realign(self, is_realigned: bool) -> Self {
        Self { is_realigned, ..self }
    }

    /// Is told how a training is going, from any thread, and then of the stage [`Comparer::STAGE`].
    pub fn progress(self, progress: &'a (dyn Fn(Progress) + Sync)) -> Self {
        Self { progress, ..self }
    }

    /// Is called before each step, and ends the comparison if it fails.
    pub fn check(self, check: &'a dyn Fn() -> Result<()>) -> Self {
        Self { check, ..self }
    }

    /// The [`Progress::stage`] of the two runs.
    pub const STAGE: &'static str = "comparing";

    /// Runs both. Their warnings are logged.
    pub fn run(&self, wanted: &Backend) -> Result<Compared> {
        if wanted.gpu().is_some() {
            Waiting::Block.check()?;
        }

        // If either falls back to the CPU, both run there.
        let (mut tested, mut timer) = self.set_up(wanted)?;
        let (mut full, mut full_timer) = block_on(Timer::set_up(self.steps, || {
            Simulation::new(&ground_truth(&self.scene), tested.backend().clone())
        }))?;
        let backend = full.backend().clone();
        if backend.gpu().is_none() && tested.backend().gpu().is_some() {
            (tested, timer) = self.set_up(&backend)?;
        }
        let setup_seconds = timer.setup_seconds();

        let deviation = self.side_by_side([&mut full, &mut tested], [&mut full_timer, &mut timer])?;
        let statistics = tested.solver_statistics()?;
        let full_statistics = full.solver_statistics()?;
        statistics.warnings.iter().for_each(|warning| log::warn!("{warning}"));
        let new = full_statistics.warnings.iter().filter(|warning| !statistics.warnings.contains(warning));
        new.for_each(|warning| log::warn!("in full order, {warning}"));

        // Realigned steps need full order beside them. And if its time includes compiling, the method's must too.
        if !self.is_realigned && !full_timer.includes_compiling() {
            timer = self.time_alone(&backend)?;
        }
        Ok(Compared {
            backend,
            method: methods(&tested),
            dofs: dofs(&tested),
            steps: self.steps,
            error: if self.is_realigned { deviation.online_error() } else { deviation.error() },
            realigned: self.is_realigned,
            speedup: if self.steps == 0 { 1.0 } else { full_timer.mean() / timer.mean() },
            ms_per_step: timer.median(),
            ms_per_step_mean: timer.mean(),
            ms_per_step_max: timer.max(),
            full_ms_per_step: full_timer.median(),
            full_ms_per_step_mean: full_timer.mean(),
            setup_seconds,
            unconverged_steps: statistics.unconverged_steps,
            full_unconverged_steps: full_statistics.unconverged_steps,
            error_estimate: statistics.error_estimate,
            includes_compiling: timer.includes_compiling(),
        })
    }

    fn set_up(&self, backend: &Backend) -> Result<(Simulation, Timer)> {
        let builder = builder(&self.scene, backend, self.models).progress(self.progress);
        let builder = if self.is_realigned { builder.realignable() } else { builder };
        block_on(Timer::set_up(self.steps, || builder.build()))
    }

    /// Steps the two, and writes the pictures.
    fn side_by_side(
        &self,
        [full, tested]: [&mut Simulation; 2],
        [full_timer, timer]: [&mut Timer; 2],
    ) -> Result<Deviation> {
        let stage = tested.stage(self.steps.saturating_add(1));
        let start = |path| Comparison::new(path, &stage, ["full".into(), methods(tested)]);
        let mut pictures = self.pictures.iter().map(start).collect::<Result<Vec<_>>>()?;

        let mut deviation = Deviation::new(full)?;
        for step in 0..=self.steps {
            (self.progress)(Progress { stage: Self::STAGE, done: step, total: self.steps });
            (self.check)()?;
            if step > 0 {
                if self.is_realigned {
                    tested.realign(full)?;
                    deviation.restart(full)?;
                }
                block_on(full_timer.step(full))?;
                block_on(timer.step(tested))?;
                deviation.add(full, tested)?;
            }
            if !pictures.is_empty() {
                let frames = [full.frame(false)?, tested.frame(false)?];
                pictures.iter_mut().try_for_each(|picture| picture.write(&frames[0], &frames[1]))?;
            }
        }
        pictures.into_iter().try_for_each(Comparison::finish)?;
        Ok(deviation)
    }

    /// A small step is timed in a run of its own, since full-order steps between would push it out of the caches.
    fn time_alone(&self, backend: &Backend) -> Result<Timer> {
        let (mut simulation, mut timer) = self.set_up(backend)?;
        block_on(timer.run(&mut simulation, self.steps, self.check))?;
        Ok(timer)
    }
}

impl std::fmt::Debug for Comparer<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Comparer").field("steps", &self.steps).finish_non_exhaustive()
    }
}
