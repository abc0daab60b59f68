//! `supple bench`

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::json;
use supple::{Backend, KernelTime, Result, Scene};

use crate::compare::ground_truth;
use crate::console::{Report, figure, percent, show_progress};
use crate::input::{Extent, build, describe, load, on_backend, with_method};
use crate::timing::{Deviation, Timer, dofs};

const SCENES: [&str; 3] = ["swing", "press", "jelly-circle"];

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A scene, a mesh or a demo; by default the demos swing, press and jelly-circle
    scene: Option<PathBuf>,
    /// A method to time beside `full`; by default the scene's, or `pca`. May be repeated
    #[arg(long, value_parser = supple::method_names())]
    method: Vec<String>,
    #[command(flatten)]
    extent: Extent,
}

/// One method on one scene. Counts and times are for one step.
#[derive(Serialize)]
struct Row {
    scene: String,
    method: &'static str,
    dofs: usize,
    steps: usize,
    ms_per_step: f64,
    ms_per_step_p99: f64,
    /// Over `full` on the same backend.
    speedup: f64,
    /// Against `full` on the CPU.
    error: f64,
    iterations_per_step: f64,
    unconverged_steps: u64,
    dispatches_per_step: f64,
    gpu_bytes: u64,
    kernels: Vec<KernelShare>,
}

#[derive(Serialize)]
struct KernelShare {
    kernel: String,
    dispatches_per_step: f64,
    ms_per_step: f64,
}

pub(crate) fn main(arguments: &Arguments) -> Result<Report> {
    let backend = arguments.extent.backend()?;
    let mut rows: Vec<Row> = Vec::new();
    for input in arguments.scene.as_deref().map_or(SCENES.map(Path::new).to_vec(), |scene| vec![scene]) {
        let (scene, first) = (arguments.extent.with_instances(load(input)?), rows.len());
        let own = scene.body.iter().filter_map(|body| body.method.clone()).next().unwrap_or("pca".into());
        let chosen = if arguments.method.is_empty() { std::slice::from_ref(&own) } else { &arguments.method };
        let methods =
            supple::method_names().into_iter().filter(|&name| name == "full" || chosen.iter().any(|own| own == name));
        for method in methods {
            let name = input.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            rows.push(measure(name, &scene, method, &backend, arguments.extent.steps(&scene).max(1))?);
        }
        let full = rows[first].ms_per_step;
        rows[first..].iter_mut().for_each(|row| row.speedup = full / row.ms_per_step);
    }
    let driver = backend.gpu().map(|gpu| gpu.adapter().driver.clone());
    let mut lines =
        vec![format!("{}{}", describe(&backend), driver.iter().fold(String::new(), |_, driver| format!(", {driver}")))];
    lines.extend(table(&rows));
    Ok(Report { json: on_backend(&backend, json!({ "driver": driver, "results": rows })), lines })
}

/// Runs three times, so that neither reading the state nor timing the kernels slows the steps that are timed.
fn measure(name: String, scene: &Scene, method: &'static str, backend: &Backend, steps: usize) -> Result<Row> {
    let scene = with_method(scene, method);
    let mut timed = build(&scene, backend)?;
    show_progress(&format!("timing {method} on {name}"), 0, steps);
    let timer = Timer::run(&mut timed, steps)?;
    let statistics = timed.statistics()?;

    let (mut own, mut full) = (build(&scene, backend)?, build(&ground_truth(&scene), &Backend::Cpu)?);
    let mut deviation = Deviation::new(&mut full)?;
    for step in 0..steps {
        show_progress(&format!("checking {method} on {name}"), step, steps);
        own.step().and_then(|()| full.step()).and_then(|()| deviation.add(&mut full, &mut own))?;
    }
    let kernels = if backend.gpu().is_some() { build(&scene, backend)?.profile(steps)? } else { Vec::new() };
    let each = |total: f64| total / steps as f64;
    let share = |time: KernelTime| KernelShare {
        dispatches_per_step: each(time.dispatches as f64),
        ms_per_step: each(time.milliseconds),
        kernel: time.kernel,
    };
    Ok(Row {
        scene: name,
        method,
        dofs: dofs(&timed),
        steps,
        ms_per_step: timer.median(),
        ms_per_step_p99: timer.quantile(0.99),
        speedup: 1.0,
        error: deviation.error(),
        iterations_per_step: each(statistics.iterations as f64),
        unconverged_steps: statistics.unconverged_steps,
        dispatches_per_step: each(statistics.gpu.dispatches as f64),
        gpu_bytes: statistics.gpu_bytes,
        kernels: kernels.into_iter().map(share).collect(),
    })
}

fn table(rows: &[Row]) -> Vec<String> {
    let line = |[name, rest @ ..]: [String; 9]| {
        format!("{name:<32}{}", rest.map(|cell| format!("{cell:>11}")).concat()).trim_end().to_owned()
    };
    let titles = ["", "ms a step", "dispatches", "99th pct", "speed-up", "error", "unknowns", "iterations", "GPU MiB"];
    let mut lines = vec![line(titles.map(String::from))];
    for row in rows {
        lines.push(line([
            format!("{}: {}", row.scene, row.method),
            figure(row.ms_per_step),
            figure(row.dispatches_per_step),
            figure(row.ms_per_step_p99),
            figure(row.speedup),
            percent(row.error),
            row.dofs.to_string(),
            figure(row.iterations_per_step),
            figure(row.gpu_bytes as f64 / 1_048_576.0),
        ]));
        for share in &row.kernels {
            let mut cells: [String; 9] = Default::default();
            cells[..3].clone_from_slice(&[
                format!("  {}", share.kernel),
                figure(share.ms_per_step),
                figure(share.dispatches_per_step),
            ]);
            lines.push(line(cells));
        }
    }
    lines
}
