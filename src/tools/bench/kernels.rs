//! The time and the work of each kernel.

use std::collections::BTreeMap;

use crate::{Backend, Gpu, KernelTime, Meter, Result, Scene, Simulation, Work, wgpu};
use serde::{Deserialize, Serialize};

use crate::gpu::Waiting;
use crate::tools::monitor::Monitor;

/// A dispatch of fewer workgroups than this leaves most of a hardware GPU idle.
const NARROW_WORKGROUPS: f64 = 16.0;

#[derive(Debug, Deserialize, Serialize)]
pub(super) struct KernelShare {
    pub(super) kernel: String,
    pub(super) dispatches_per_step: f64,
    /// The mean of a dispatch; zero in saved results that have none.
    #[serde(default)]
    pub(super) workgroups: f64,
    pub(super) ms_per_step: f64,
    pub(super) work_per_step: Option<Work>,
    /// Of arithmetic or of bandwidth, whichever is the greater.
    pub(super) share_of_peak: Option<f64>,
}

impl KernelShare {
    pub(super) fn is_narrow(&self) -> bool {
        self.workgroups < NARROW_WORKGROUPS
    }
}

/// The arithmetic in a step of the kernels that are `chosen`. None if no work was counted.
pub(super) fn flops_per_step(kernels: &[KernelShare], chosen: fn(&KernelShare) -> bool) -> Option<f64> {
    let flops = |kernel: &KernelShare| kernel.work_per_step.map(|work| if chosen(kernel) { work.flops } else { 0.0 });
    kernels.iter().filter_map(flops).reduce(|sum, flops| sum + flops)
}

/// The kernels in the first `steps` of a `simulation`, by falling time, each with its `work` in a step. Empty on the CPU.
pub(super) async fn measure(
    simulation: &mut Simulation,
    steps: usize,
    work: &BTreeMap<String, Work>,
    peaks: Option<Work>,
) -> Result<Vec<KernelShare>> {
    if simulation.backend().gpu().is_none() || steps == 0 {
        return Ok(Vec::new());
    }
    simulation.reset()?;
    let times = simulation.watched().profile(steps).await?;
    let share = |time: KernelTime| {
        let work_per_step = work.get(&time.kernel).copied();
        let ms_per_step = time.milliseconds / steps as f64;
        let least_ms = work_per_step
            .zip(peaks)
            .map(|(work, peaks)| 1e3 * (work.flops / peaks.flops).max(work.bytes / peaks.bytes));
        KernelShare {
            kernel: time.kernel,
            dispatches_per_step: time.dispatches as f64 / steps as f64,
            workgroups: time.workgroups,
            ms_per_step,
            work_per_step,
            share_of_peak: least_ms.filter(|_| ms_per_step > 0.0).map(|least_ms| least_ms / ms_per_step),
        }
    };
    Ok(times.into_iter().map(share).collect())
}

/// The mean work of each kernel in a step, from a build of the kernels that counts it. Empty where kernels cannot be
/// both counted and timed.
pub(super) async fn count_work(
    scene: &Scene,
    backend: &Backend,
    steps: usize,
    monitor: Monitor<'_>,
) -> Result<BTreeMap<String, Work>> {
    let can_time = |gpu: &&Gpu| gpu.device().features().contains(wgpu::Features::TIMESTAMP_QUERY);
    let Some(meter) = backend.gpu().filter(can_time).filter(|_| steps > 0).and_then(Meter::new) else {
        return Ok(BTreeMap::new());
    };
    let mut counted = monitor.build(scene, &Backend::Gpu(meter.gpu().clone()))?;
    let mut means = BTreeMap::<String, Work>::new();
    for _ in 0..steps {
        (monitor.check)()?;
        counted.watched().step().await?;
        // The counts are taken after every step, before they can wrap.
        for (kernel, work) in meter.take_by(Waiting::QUICKEST).await? {
            let mean = means.entry(kernel).or_default();
            mean.flops += work.flops / steps as f64;
            mean.bytes += work.bytes / steps as f64;
        }
    }
    Ok(means)
}
