//! Times one method on one scene, and checks it.

use crate::{Backend, Result, Scene, Simulation, Work};

use super::kernels::{self, KernelShare};
use super::prepare::{Job, Prepared};
use super::results::Row;
use crate::tools::frames::Frames;
use crate::tools::ground_truth;
use crate::tools::monitor::Monitor;
use crate::tools::timing::{Timer, dofs};

pub(super) struct Trial<'a> {
    name: String,
    steps: usize,
    backend: &'a Backend,
    peaks: Option<Work>,
    monitor: Monitor<'a>,
    /// The frames of full order on the CPU.
    truth: Frames,
}

impl<'a> Trial<'a> {
    pub(super) async fn new(
        name: &str,
        scene: &Scene,
        steps: usize,
        backend: &'a Backend,
        peaks: Option<Work>,
        monitor: Monitor<'a>,
    ) -> Result<Self> {
        let mut trial = Self { name: name.into(), steps, backend, peaks, monitor, truth: Frames::default() };
        trial.truth = trial.frames_on_cpu(&ground_truth(scene), "the reference").await?;
        Ok(trial)
    }

    /// Reading the state, timing kernels and counting their work would each slow a small step, so each has its own run.
    pub(super) async fn measure(&self, job: &Job, prepared: Prepared) -> Result<Row> {
        // The run that is checked. Reading between steps does not slow those of `full`, so its times stand.
        let Prepared { mut simulation, mut timer, work } = prepared;
        let method = job.method;
        let frames = self.frames(&mut simulation, method, Some(&mut timer)).await?;
        let statistics = simulation.watched().solver_statistics().await?;
        if method != "full" || timer.includes_compiling() {
            timer.repeat(&mut simulation, self.monitor.check).await?;
        }

        // Its errors.
        let error = frames.error_from(&self.truth);
        let backend_error = match self.backend.gpu() {
            Some(_) if method == "full" => Some(error),
            Some(_) => Some(frames.error_from(&self.frames_on_cpu(&job.scene, method).await?)),
            None => None,
        };

        let kernels = kernels::measure(&mut simulation, job.profiled_steps, &work, self.peaks).await?;
        let each = |total: u64| total as f64 / self.steps as f64;
        Ok(Row {
            scene: self.name.clone(),
            method: method.into(),
            dofs: dofs(&simulation),
            instances: simulation.bodies().len(),
            steps: self.steps,
            ms_per_step: timer.median(),
            ms_per_step_mean: timer.mean(),
            ms_per_step_p99: timer.quantile(0.99),
            ms_per_step_max: timer.max(),
            setup_seconds: timer.setup_seconds(),
            speedup: 1.0,
            error,
            backend_error,
            iterations_per_step: each(statistics.iterations),
            unconverged_steps: statistics.unconverged_steps,
            dispatches_per_step: each(timer.without_warm_up(statistics.gpu).dispatches),
            gpu_bytes: statistics.gpu_bytes,
            narrow_flops_per_step: kernels::flops_per_step(&kernels, KernelShare::is_narrow),
            flops_per_step: kernels::flops_per_step(&kernels, |_| true),
            kernels,
        })
    }

    async fn frames_on_cpu(&self, scene: &Scene, label: &str) -> Result<Frames> {
        self.frames(&mut self.monitor.build(scene, &Backend::Cpu)?, label, None).await
    }

    async fn frames(&self, simulation: &mut Simulation, label: &str, timer: Option<&mut Timer>) -> Result<Frames> {
        Frames::record(simulation, self.steps, timer, &format!("{}: {label}", self.name), self.monitor).await
    }
}
