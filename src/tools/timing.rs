//! Times the set-up of a simulation, and its steps. Its futures are pending only in a browser.

use web_time::Instant;

use crate::{GpuCounts, Result, Simulation};

/// The time of a simulation's set-up, and of each step since, with the wait for the GPU.
pub(crate) struct Timer {
    setup_seconds: f64,
    milliseconds: Vec<f64>,
    /// What the warm-up asked of the GPU, which a reset does not forget.
    warm_up_counts: GpuCounts,
    includes_compiling: bool,
}

impl Timer {
    /// Builds a simulation for a run of `steps`, and leaves it at its start.
    ///
    /// A driver may take seconds to compile a kernel in its first dispatch, so on a GPU the set-up ends with a step
    /// that is undone. A run of one step, such as a static solve, gets none: it would take twice as long.
    pub(crate) async fn set_up(steps: usize, build: impl FnOnce() -> Result<Simulation>) -> Result<(Simulation, Self)> {
        let start = Instant::now();
        let mut simulation = build()?;
        let is_on_gpu = simulation.backend().gpu().is_some();
        let mut warm_up_counts = GpuCounts::default();
        if is_on_gpu && steps > 1 {
            simulation.watched().step().await?;
            simulation.watched().wait().await?;
            rewind(&mut simulation).await?;
            warm_up_counts = simulation.watched().solver_statistics().await?.gpu;
        }
        simulation.watched().wait().await?;
        let timer = Self {
            setup_seconds: start.elapsed().as_secs_f64(),
            milliseconds: Vec::new(),
            warm_up_counts,
            includes_compiling: is_on_gpu && steps == 1,
        };
        Ok((simulation, timer))
    }

    pub(crate) async fn step(&mut self, simulation: &mut Simulation) -> Result<()> {
        let start = Instant::now();
        simulation.watched().step().await?;
        simulation.watched().wait().await?;
        self.milliseconds.push(1e3 * start.elapsed().as_secs_f64());
        Ok(())
    }

    /// Takes `steps` steps with nothing in between, as a real-time program would. It ends early if `check` fails.
    pub(crate) async fn run(
        &mut self,
        simulation: &mut Simulation,
        steps: usize,
        check: impl Fn() -> Result<()>,
    ) -> Result<()> {
        for _ in 0..steps {
            check()?;
            self.step(simulation).await?;
        }
        Ok(())
    }

    /// Takes the steps so far once more from the start, with nothing in between, and keeps those times alone.
    pub(crate) async fn repeat(&mut self, simulation: &mut Simulation, check: impl Fn() -> Result<()>) -> Result<()> {
        let steps = std::mem::take(&mut self.milliseconds).len();
        self.includes_compiling = false;
        rewind(simulation).await?;
        self.run(simulation, steps, check).await
    }

    pub(crate) fn setup_seconds(&self) -> f64 {
        self.setup_seconds
    }

    /// Whether the steps ran on a GPU with no warm-up.
    pub(crate) fn includes_compiling(&self) -> bool {
        self.includes_compiling
    }

    /// Of the `total` that a simulation reports, what is not the warm-up's.
    pub(crate) fn without_warm_up(&self, mut total: GpuCounts) -> GpuCounts {
        total.submits -= self.warm_up_counts.submits;
        total.dispatches -= self.warm_up_counts.dispatches;
        total.readbacks -= self.warm_up_counts.readbacks;
        total
    }

    /// In milliseconds, as the times below are; zero if there was no step.
    pub(crate) fn mean(&self) -> f64 {
        match self.milliseconds.len() {
            0 => 0.0,
            steps => self.milliseconds.iter().sum::<f64>() / steps as f64,
        }
    }

    pub(crate) fn max(&self) -> f64 {
        self.milliseconds.iter().copied().fold(0.0, f64::max)
    }

    pub(crate) fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    pub(crate) fn quantile(&self, share: f64) -> f64 {
        let mut sorted = self.milliseconds.clone();
        sorted.sort_by(f64::total_cmp);
        sorted.get((share * sorted.len() as f64) as usize).copied().unwrap_or(0.0)
    }
}

/// What a report says where [`Timer::includes_compiling`].
#[cfg(feature = "cli")]
pub(crate) const COMPILING_NOTE: &str = "a single step has no warm-up, so its time may include compiling kernels";

/// Goes back to the start, and leaves none of that work to the next step.
async fn rewind(simulation: &mut Simulation) -> Result<()> {
    simulation.reset()?;
    // A reset only queues its uploads, and a read sends them.
    simulation.watched().solver_statistics().await?;
    simulation.watched().wait().await
}

/// The methods of the bodies, each once.
pub(crate) fn methods(simulation: &Simulation) -> String {
    let mut names: Vec<String> = simulation.info().into_iter().map(|body| body.method).collect();
    names.sort();
    names.dedup();
    names.join("+")
}

pub(crate) fn dofs(simulation: &Simulation) -> usize {
    simulation.info().iter().map(|body| body.instances * body.dofs).sum()
}
