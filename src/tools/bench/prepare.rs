//! Does for each row what compiles kernels: the set-up, and the counting of work.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use crate::{Backend, Gpu, Result, Scene, Simulation, Work};

use super::kernels::count_work;
use crate::tools::monitor::Monitor;
use crate::tools::timing::Timer;

/// Each has a device with threads of its own, and the tour has too few rows to keep more busy.
const MOST_WORKERS: usize = 4;

/// One method on one scene, which gives a row of the results.
pub(super) struct Job {
    pub(super) method: &'static str,
    /// With every body on the method.
    pub(super) scene: Scene,
    pub(super) steps: usize,
    /// The first steps, over which the kernels are measured; zero for none.
    pub(super) profiled_steps: usize,
}

/// A job that is ready for its first timed step.
pub(super) struct Prepared {
    pub(super) simulation: Simulation,
    pub(super) timer: Timer,
    /// Of each kernel in a step.
    pub(super) work: BTreeMap<String, Work>,
}

impl Job {
    pub(super) async fn prepare(&self, backend: &Backend, monitor: Monitor<'_>) -> Result<Prepared> {
        let (simulation, timer) = Timer::set_up(self.steps, || monitor.build(&self.scene, backend)).await?;
        let work = count_work(&self.scene, backend, self.profiled_steps, monitor).await?;
        Ok(Prepared { simulation, timer, work })
    }
}

/// Whether [`side_by_side`] suits the backend. OpenGL has one context, which devices would have to wait for.
pub(super) fn gains_from_devices(backend: &Backend) -> bool {
    backend.gpu().map(Gpu::adapter).is_some_and(|adapter| adapter.software && adapter.backend == "vulkan")
}

/// Prepares the jobs on a device for each core, since a software adapter compiles one kernel at a time on a device.
pub(super) fn side_by_side(jobs: &[&Job], monitor: Monitor) -> Result<Vec<Prepared>> {
    let next = AtomicUsize::new(0);
    let work_through = |backend: Backend| {
        let mut outcomes = Vec::new();
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(job) = jobs.get(index) else { return outcomes };
            monitor.show("compiling kernels", index, jobs.len());
            outcomes.push((index, (monitor.check)().and_then(|()| pollster::block_on(job.prepare(&backend, monitor)))));
        }
    };

    // These are not rayon's threads, which would take up another job in the middle of a set-up that is being timed.
    let count = thread::available_parallelism().map_or(1, NonZero::get).min(MOST_WORKERS);
    let backends = (0..count).map(|_| Gpu::new().map(Backend::Gpu)).collect::<Result<Vec<_>>>()?;
    let mut outcomes = BTreeMap::new();
    thread::scope(|scope| {
        let workers: Vec<_> = backends.into_iter().map(|backend| scope.spawn(move || work_through(backend))).collect();
        for worker in workers {
            outcomes.extend(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
    });
    outcomes.into_values().collect()
}
