//! One simulation in the picture.

use glam::DVec3;
use serde::Serialize;
use web_time::Instant;

use super::held::Held;
use crate::tools::timing::{dofs, methods};
use crate::{DrawBuffers, Pose, Result, Simulation};

/// The share that the latest steps have in a mean. The first steps, which may compile kernels, are forgotten at once.
const LATEST_SHARE: f64 = 0.1;
const FORGOTTEN_BATCHES: usize = 2;

/// How the simulation in a pane of a [`Viewer`](super::Viewer) is doing.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct PaneReport {
    /// Those of its bodies, joined by `+`.
    pub method: String,
    /// The unknowns of a step.
    pub dofs: usize,
    /// The mean of the last few steps, with the wait for the GPU.
    pub ms_per_step: f64,
    /// The same of Newton's iterations.
    pub iterations_per_step: f64,
    /// See [`Statistics::error_estimate`](crate::Statistics::error_estimate).
    pub error_estimate: Option<f64>,
    /// See [`Statistics::warnings`](crate::Statistics::warnings).
    pub warnings: Vec<String>,
}

pub(super) struct Pane {
    pub(super) simulation: Simulation,
    pub(super) surfaces: Vec<DrawBuffers>,
    /// After the last step. Those of free colliders come from the GPU, which a picture cannot wait for.
    pub(super) prop_poses: Vec<Pose>,
    pub(super) report: PaneReport,
    /// Calls of [`Pane::step`] since the last reset, and the iterations that they took.
    batches: usize,
    iterations: u64,
}

impl Pane {
    pub(super) fn new(mut simulation: Simulation) -> Result<Self> {
        // One buffer holds all instances of a body.
        let instances: Vec<_> = simulation.bodies().collect();
        let mut first = 0;
        let mut surfaces = Vec::new();
        for body in simulation.info() {
            surfaces.push(simulation.draw_buffers_that_bend(instances[first])?);
            first += body.instances;
        }
        let prop_poses = simulation.prop_poses();
        let report = first_report(&simulation);
        Ok(Self { simulation, surfaces, prop_poses, report, batches: 0, iterations: 0 })
    }

    /// Takes a step for each list of `controls`. It waits for the GPU, so as to time them.
    pub(super) async fn step(&mut self, controls: &[Vec<Held>]) -> Result<()> {
        if controls.is_empty() {
            return Ok(());
        }
        // A picture that is still being drawn is not part of the time.
        self.simulation.watched().wait().await?;
        let start = Instant::now();
        for of_step in controls {
            of_step.iter().try_for_each(|held| held.apply(&mut self.simulation))?;
            self.simulation.watched().step().await?;
        }
        self.simulation.watched().wait().await?;
        let milliseconds = 1e3 * start.elapsed().as_secs_f64();

        let (statistics, prop_poses) = self.simulation.watched().statistics_and_prop_poses().await?;
        let iterations = statistics.iterations.saturating_sub(self.iterations);
        self.iterations = statistics.iterations;
        self.prop_poses = prop_poses;
        self.batches += 1;

        let share = if self.batches <= FORGOTTEN_BATCHES { 1.0 } else { LATEST_SHARE };
        let blend = |mean: &mut f64, total: f64| *mean += share * (total / controls.len() as f64 - *mean);
        blend(&mut self.report.ms_per_step, milliseconds);
        blend(&mut self.report.iterations_per_step, iterations as f64);
        self.report.error_estimate = statistics.error_estimate;
        self.report.warnings = statistics.warnings;
        Ok(())
    }

    pub(super) fn reset(&mut self) -> Result<()> {
        self.simulation.reset()?;
        self.prop_poses = self.simulation.prop_poses();
        self.report = first_report(&self.simulation);
        self.batches = 0;
        self.iterations = 0;
        Ok(())
    }

    /// Of each body's vertices.
    pub(super) async fn positions(&mut self) -> Result<Vec<Vec<DVec3>>> {
        let bodies = self.simulation.watched().positions().await?;
        Ok(bodies.into_iter().map(|body| body.into_iter().map(DVec3::from).collect()).collect())
    }
}

fn first_report(simulation: &Simulation) -> PaneReport {
    PaneReport { method: methods(simulation), dofs: dofs(simulation), ..PaneReport::default() }
}
