//! The results of `supple bench`: as JSON, a table or a plot, and against others.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::json;
use supple::{Backend, Error, Gpu, Result, Work};

use crate::console::{Report, figure, percent};

/// A GPU that is further than this from the CPU has a fault, or the scene is chaotic.
const AGREEMENT: f64 = 0.02;
/// The kernels that a table shows for each method.
const SHOWN_KERNELS: usize = 3;

#[derive(Deserialize, Serialize)]
pub(super) struct Results {
    backend: String,
    adapter: String,
    driver: Option<String>,
    workgroups: Option<String>,
    /// In a second.
    pub(super) peaks: Option<Work>,
    pub(super) results: Vec<Row>,
}

/// One method on one scene.
#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Row {
    pub(super) scene: String,
    pub(super) method: String,
    pub(super) dofs: usize,
    pub(super) instances: usize,
    pub(super) steps: usize,
    pub(super) ms_per_step: f64,
    pub(super) ms_per_step_p99: f64,
    /// Over `full` on the same backend.
    pub(super) speedup: f64,
    /// Against `full` on the CPU, and of the GPU against the same method on the CPU.
    pub(super) error: f64,
    pub(super) backend_error: Option<f64>,
    pub(super) iterations_per_step: f64,
    pub(super) unconverged_steps: u64,
    pub(super) dispatches_per_step: f64,
    pub(super) gpu_bytes: u64,
    pub(super) kernels: Vec<KernelShare>,
}

#[derive(Deserialize, Serialize)]
pub(super) struct KernelShare {
    pub(super) kernel: String,
    pub(super) dispatches_per_step: f64,
    pub(super) ms_per_step: f64,
    pub(super) work_per_step: Option<Work>,
    /// Of arithmetic or of bandwidth, whichever is the greater.
    pub(super) share_of_peak: Option<f64>,
}

impl Row {
    fn label(&self) -> String {
        format!("{}: {}", self.scene, self.method)
    }
}

impl Results {
    pub(super) fn new(backend: &Backend) -> Result<Self> {
        let gpu = backend.gpu();
        Ok(Self {
            backend: gpu.map_or("cpu", |_| "gpu").into(),
            adapter: gpu.map_or("cpu".into(), |gpu| gpu.adapter().name.clone()),
            driver: gpu.map(|gpu| format!("{}, {}", gpu.adapter().backend, gpu.adapter().driver)),
            workgroups: gpu.map(|gpu| if gpu.has_wide_workgroups() { "wide" } else { "narrow" }.into()),
            peaks: gpu.map(Gpu::peaks).transpose()?,
            results: Vec::new(),
        })
    }

    pub(super) fn load(path: &Path) -> Result<Self> {
        let wrong = |cause: String| Error::Input(format!("{}: {cause}", path.display()));
        let bytes = std::fs::read(path).map_err(|cause| wrong(cause.to_string()))?;
        serde_json::from_slice(&bytes).map_err(|cause| wrong(format!("these are not the results of `bench`: {cause}")))
    }

    pub(super) fn report(&self) -> Report {
        let mut lines = vec![self.place()];
        lines.extend(self.peaks.zip(self.workgroups.as_ref()).map(|(peaks, shape)| {
            format!(
                "{shape} workgroups; peaks of {} GFLOP/s and {} GB/s",
                figure(peaks.flops / 1e9),
                figure(peaks.bytes / 1e9)
            )
        }));
        let titles = [
            "",
            "ms a step",
            "dispatches",
            "of peak",
            "99th pct",
            "speed-up",
            "error",
            "off the CPU",
            "unknowns",
            "GPU MiB",
        ];
        lines.push(line(&titles.map(String::from)));
        for row in &self.results {
            let [time, dispatches, slowest, speedup, memory] = [
                row.ms_per_step,
                row.dispatches_per_step,
                row.ms_per_step_p99,
                row.speedup,
                row.gpu_bytes as f64 / 1_048_576.0,
            ]
            .map(figure);
            let [error, off] = [Some(row.error), row.backend_error].map(|own| own.map(percent).unwrap_or_default());
            lines.push(line(&[
                row.label(),
                time,
                dispatches,
                String::new(),
                slowest,
                speedup,
                error,
                off,
                row.dofs.to_string(),
                memory,
            ]));
            lines.extend(row.kernels.iter().take(SHOWN_KERNELS).map(|own| {
                let share = own.share_of_peak.map(percent).unwrap_or_default();
                line(&[format!("  {}", own.kernel), figure(own.ms_per_step), figure(own.dispatches_per_step), share])
            }));
            if let Some(off) = row.backend_error.filter(|&off| off > AGREEMENT) {
                log::warn!(
                    "{} is {} off the CPU's result; unless the scene is chaotic, that is a fault",
                    row.label(),
                    percent(off)
                );
            }
        }
        Report { json: json!(self), lines }
    }

    pub(super) fn plot(&self, path: &Path) -> Result<()> {
        let bar = |row: &Row| {
            (row.label(), row.ms_per_step, format!("{} ms, error {}", figure(row.ms_per_step), percent(row.error)))
        };
        let bars: Vec<_> = self.results.iter().map(bar).collect();
        supple::render::write_bars(path, &format!("Milliseconds a step on {}", self.place()), &bars)
    }

    fn place(&self) -> String {
        self.driver.as_ref().map_or("the CPU backend".into(), |driver| format!("{} ({driver})", self.adapter))
    }
}

/// The rows that both have.
pub(super) fn compare(old: &Results, new: &Results) -> Report {
    let titles = ["", "old ms", "new ms", "speed-up", "old error", "new error"].map(String::from);
    let (mut lines, mut rows) =
        (vec![format!("old: {}", old.place()), format!("new: {}", new.place()), line(&titles)], Vec::new());
    for now in &new.results {
        let Some(then) = old
            .results
            .iter()
            .find(|own| (own.label(), own.instances, own.steps) == (now.label(), now.instances, now.steps))
        else {
            log::warn!("the old results have no {} with these steps and instances", now.label());
            continue;
        };
        let (times, errors) = ([then.ms_per_step, now.ms_per_step], [then.error, now.error]);
        let speedup = times[0] / times[1];
        lines.push(line(
            &[&[now.label()][..], &[times[0], times[1], speedup].map(figure), &errors.map(percent)].concat(),
        ));
        rows.push(json!({ "scene": now.scene, "method": now.method, "ms_per_step": times, "error": errors, "speedup": speedup }));
    }
    Report { json: json!({ "adapters": [old.adapter, new.adapter], "results": rows }), lines }
}

fn line(cells: &[String]) -> String {
    cells[1..].iter().fold(format!("{:<34}", cells[0]), |line, cell| format!("{line}{cell:>12}")).trim_end().to_owned()
}
