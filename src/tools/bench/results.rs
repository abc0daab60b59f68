//! What a benchmark has measured, as JSON and as a table.

use crate::{Backend, Result, Work};
use serde::{Deserialize, Serialize};

use super::kernels::KernelShare;
use crate::gpu::Waiting;
use crate::tools::figures::{figure, percent};

/// A GPU that is further than this both from the same method on the CPU and from full order has a fault, or the scene is
/// chaotic. One that is near full order has none: `auto` can be the less exact on the CPU.
const AGREEMENT: f64 = 0.02;
/// The kernels that a table shows for each method.
const SHOWN_KERNELS: usize = 3;
const BYTES_IN_MIB: f64 = 1_048_576.0;
/// The columns of the table. A kernel's line ends at `of peak`.
const TITLES: [&str; 13] = [
    "",
    "mean ms",
    "dispatches",
    "workgroups",
    "of peak",
    "narrow work",
    "99th pct",
    "set-up s",
    "speed-up",
    "error",
    "off the CPU",
    "unknowns",
    "GPU MiB",
];

/// What a [`Benchmark`](super::Benchmark) has measured. It serialises to the JSON of `supple bench`.
#[derive(Debug, Deserialize, Serialize)]
pub struct BenchResults {
    backend: String,
    pub(super) adapter: String,
    driver: Option<String>,
    workgroups: Option<String>,
    /// In a second.
    pub(super) peaks: Option<Work>,
    pub(super) results: Vec<Row>,
}

/// One method on one scene.
#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Row {
    pub(super) scene: String,
    pub(super) method: String,
    pub(super) dofs: usize,
    pub(super) instances: usize,
    pub(super) steps: usize,
    /// The median.
    pub(super) ms_per_step: f64,
    /// Zero in saved results that have none.
    pub(super) ms_per_step_mean: f64,
    pub(super) ms_per_step_p99: f64,
    pub(super) ms_per_step_max: f64,
    pub(super) setup_seconds: f64,
    /// The mean of `full` on the same backend, over this mean.
    pub(super) speedup: f64,
    /// Against `full` on the CPU, and of the GPU against the same method on the CPU.
    pub(super) error: f64,
    pub(super) backend_error: Option<f64>,
    pub(super) iterations_per_step: f64,
    pub(super) unconverged_steps: u64,
    pub(super) dispatches_per_step: f64,
    pub(super) gpu_bytes: u64,
    /// Of the kernels that are narrow, and of all. None where no work was counted.
    pub(super) narrow_flops_per_step: Option<f64>,
    pub(super) flops_per_step: Option<f64>,
    pub(super) kernels: Vec<KernelShare>,
}

impl Row {
    pub(super) fn label(&self) -> String {
        format!("{}: {}", self.scene, self.method)
    }

    /// Its line of the table, under [`TITLES`].
    fn line(&self) -> String {
        let narrow_share = self.narrow_flops_per_step.zip(self.flops_per_step).filter(|&(_, all)| all > 0.0);
        line(&[
            self.label(),
            figure(self.ms_per_step_mean),
            figure(self.dispatches_per_step),
            String::new(),
            String::new(),
            narrow_share.map(|(narrow, all)| percent(narrow / all)).unwrap_or_default(),
            figure(self.ms_per_step_p99),
            figure(self.setup_seconds),
            figure(self.speedup),
            percent(self.error),
            self.backend_error.map(percent).unwrap_or_default(),
            self.dofs.to_string(),
            figure(self.gpu_bytes as f64 / BYTES_IN_MIB),
        ])
    }
}

impl BenchResults {
    pub(super) async fn new(backend: &Backend) -> Result<Self> {
        let gpu = backend.gpu();
        let peaks = match gpu {
            Some(gpu) => Some(gpu.peaks_by(Waiting::QUICKEST).await?),
            None => None,
        };
        Ok(Self {
            backend: gpu.map_or("cpu", |_| "gpu").into(),
            adapter: gpu.map_or("cpu".into(), |gpu| gpu.adapter().name.clone()),
            driver: gpu.map(|gpu| {
                format!("{}, {}", gpu.adapter().backend, gpu.adapter().driver).trim_end_matches(", ").into()
            }),
            workgroups: gpu.map(|gpu| if gpu.has_wide_workgroups() { "wide" } else { "narrow" }.into()),
            peaks,
            results: Vec::new(),
        })
    }

    /// The lines of its table. A row on which the GPU is far from the CPU gets a warning in the log.
    pub fn table(&self) -> Vec<String> {
        let mut lines = vec![self.place()];
        lines.extend(self.peaks.zip(self.workgroups.as_ref()).map(|(peaks, shape)| {
            format!(
                "{shape} workgroups; peaks of {} GFLOP/s and {} GB/s",
                figure(peaks.flops / 1e9),
                figure(peaks.bytes / 1e9)
            )
        }));
        lines.push(line(&TITLES.map(String::from)));
        for row in &self.results {
            lines.push(row.line());
            lines.extend(row.kernels.iter().take(SHOWN_KERNELS).map(kernel_line));
            if let Some(off) = row.backend_error.filter(|&off| off.min(row.error) > AGREEMENT) {
                log::warn!(
                    "{} is {} off the CPU's result; unless the scene is chaotic, that is a fault",
                    row.label(),
                    percent(off)
                );
            }
        }
        lines
    }

    pub(super) fn place(&self) -> String {
        self.driver.as_ref().map_or("the CPU backend".into(), |driver| format!("{} ({driver})", self.adapter))
    }
}

fn kernel_line(kernel: &KernelShare) -> String {
    line(&[
        format!("  {}", kernel.kernel),
        figure(kernel.ms_per_step),
        figure(kernel.dispatches_per_step),
        figure(kernel.workgroups),
        kernel.share_of_peak.map(percent).unwrap_or_default(),
    ])
}

pub(super) fn line(cells: &[String]) -> String {
    cells[1..].iter().fold(format!("{:<34}", cells[0]), |line, cell| format!("{line}{cell:>12}")).trim_end().to_owned()
}
