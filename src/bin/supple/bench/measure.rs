//! Times one method on one scene, and checks it.

use std::collections::BTreeMap;

use supple::{Backend, KernelTime, Meter, Result, Scene, Simulation, Work};

use super::results::{KernelShare, Row};
use crate::compare::ground_truth;
use crate::console::show_progress;
use crate::input::{build, with_method};
use crate::timing::{Timer, coordinates, dofs};

/// The most steps that are checked, evenly spaced, and the most whose kernels are timed.
const MOST_FRAMES: usize = 100;
const MOST_PROFILED: usize = 30;

pub(super) struct Trial<'a> {
    name: String,
    scene: &'a Scene,
    steps: usize,
    backend: &'a Backend,
    peaks: Option<Work>,
    /// The frames of full order on the CPU, from rest.
    truth: Vec<Vec<f64>>,
}

impl<'a> Trial<'a> {
    pub(super) fn new(
        (name, scene): (String, &'a Scene),
        steps: usize,
        backend: &'a Backend,
        peaks: Option<Work>,
    ) -> Result<Self> {
        let mut trial = Self { name, scene, steps, backend, peaks, truth: Vec::new() };
        trial.truth = trial.run(&mut build(&ground_truth(scene), &Backend::Cpu)?, "the reference")?.0;
        Ok(trial)
    }

    /// Reading the state, timing kernels and counting their work would each slow a small step, so each has its own run.
    pub(super) fn measure(&self, method: &'static str, with_kernels: bool) -> Result<Row> {
        let scene = with_method(self.scene, method);
        let mut own = build(&scene, self.backend)?;
        let (frames, mut timer) = self.run(&mut own, method)?;
        let (statistics, each) = (own.statistics()?, |total: u64| total as f64 / self.steps as f64);
        if method != "full" {
            timer = own.reset().and_then(|()| Timer::run(&mut own, self.steps))?;
        }
        let error = distance(&frames, &self.truth);
        let backend_error = match self.backend.gpu() {
            Some(_) if method == "full" => Some(error),
            Some(_) => Some(distance(&frames, &self.run(&mut build(&scene, &Backend::Cpu)?, method)?.0)),
            None => None,
        };
        Ok(Row {
            scene: self.name.clone(),
            method: method.into(),
            dofs: dofs(&own),
            instances: own.bodies().len(),
            steps: self.steps,
            ms_per_step: timer.median(),
            ms_per_step_p99: timer.quantile(0.99),
            speedup: 1.0,
            error,
            backend_error,
            iterations_per_step: each(statistics.iterations),
            unconverged_steps: statistics.unconverged_steps,
            dispatches_per_step: each(statistics.gpu.dispatches),
            gpu_bytes: statistics.gpu_bytes,
            kernels: if with_kernels { self.kernels(&scene, &mut own)? } else { Vec::new() },
        })
    }

    /// The first step may compile kernels, and is not timed unless it is the only one.
    fn run(&self, simulation: &mut Simulation, label: &str) -> Result<(Vec<Vec<f64>>, Timer)> {
        let (mut frames, mut timer) = (vec![coordinates(simulation)?], Timer::default());
        for step in 1..=self.steps {
            show_progress(&format!("{}: {label}", self.name), step, self.steps);
            timer = if step == 2 { Timer::default() } else { timer };
            timer.step(simulation)?;
            if step % self.steps.div_ceil(MOST_FRAMES) == 0 {
                frames.push(coordinates(simulation)?);
            }
        }
        Ok((frames, timer))
    }

    fn kernels(&self, scene: &Scene, own: &mut Simulation) -> Result<Vec<KernelShare>> {
        let (Some(gpu), steps) = (self.backend.gpu(), self.steps.min(MOST_PROFILED)) else { return Ok(Vec::new()) };
        let (times, mut totals) = (own.reset().and_then(|()| own.profile(steps))?, BTreeMap::<String, Work>::new());
        if let Some(meter) = Meter::new(gpu).filter(|_| !times.is_empty()) {
            let mut counted = build(scene, &Backend::Gpu(meter.gpu().clone()))?;
            for _ in 0..steps {
                for (kernel, work) in counted.step().and_then(|()| meter.take())? {
                    let sum = totals.entry(kernel).or_default();
                    (sum.flops, sum.bytes) =
                        (sum.flops + work.flops / steps as f64, sum.bytes + work.bytes / steps as f64);
                }
            }
        }
        let share = |time: KernelTime| {
            let (work_per_step, ms_per_step) = (totals.get(&time.kernel).copied(), time.milliseconds / steps as f64);
            let least_ms = |(work, peaks): (Work, Work)| 1e3 * (work.flops / peaks.flops).max(work.bytes / peaks.bytes);
            KernelShare {
                share_of_peak: work_per_step
                    .zip(self.peaks)
                    .filter(|_| ms_per_step > 0.0)
                    .map(|own| least_ms(own) / ms_per_step),
                dispatches_per_step: time.dispatches as f64 / steps as f64,
                kernel: time.kernel,
                ms_per_step,
                work_per_step,
            }
        };
        Ok(times.into_iter().map(share).collect())
    }
}

/// `‖x − truth‖ / ‖truth − rest‖`
fn distance(frames: &[Vec<f64>], truth: &[Vec<f64>]) -> f64 {
    let squared = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
    let miss: f64 = frames.iter().zip(truth).map(|(own, truth)| squared(own, truth)).sum();
    (miss / truth.iter().map(|own| squared(own, &truth[0])).sum::<f64>().max(f64::MIN_POSITIVE)).sqrt()
}
