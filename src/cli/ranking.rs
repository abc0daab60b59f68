//! `supple compare --all`

use std::path::PathBuf;

use crate::render::{PlotPoint, write_points};
use crate::{Backend, Error, Result, Scene};
use serde::Serialize;
use serde_json::json;

use crate::cli::console::Report;
use crate::cli::input::{build, describe, on_backend};
use crate::cli::interrupt::MONITOR;
use crate::tools::figures::{figure, percent};
use crate::tools::frames::Frames;
use crate::tools::timing::{Timer, dofs};
use crate::tools::{ground_truth, has_extension, with_method};

#[derive(Serialize)]
struct Row {
    method: &'static str,
    error: f64,
    error_estimate: Option<f64>,
    ms_per_step_mean: f64,
    speedup: f64,
    setup_seconds: f64,
    dofs: usize,
    /// Whether no other method is both closer and faster.
    unbeaten: bool,
}

/// Runs every method that can serve `scene`, and writes a plot to each of `plots`.
pub(crate) fn main(scene: &Scene, steps: usize, backend: &Backend, plots: &[PathBuf]) -> Result<Report> {
    for path in plots {
        if !has_extension(path, "png") {
            return Err(Error::Input(format!("{}: `compare --all` writes .png", path.display())));
        }
        // It is better to find out now than after the runs.
        crate::tools::forces::hidden_beside(path)?;
    }

    // Run each, and note why the others do not serve.
    let (full, truth) = pollster::block_on(measure("full", &ground_truth(scene), steps, backend))?;
    let mut rows = Vec::new();
    let mut left_out = Vec::new();
    for method in crate::method_names().into_iter().filter(|&method| method != "full") {
        match pollster::block_on(measure(method, &with_method(scene, method), steps, backend)) {
            Ok((row, frames)) => {
                let speedup = full.ms_per_step_mean / row.ms_per_step_mean;
                rows.push(Row { error: frames.error_from(&truth), speedup, ..row });
            }
            Err(error) => {
                crate::cli::interrupt::check()?;
                left_out.push((method, error.to_string()));
            }
        }
    }
    rows.push(full);
    rank(&mut rows);

    let title = format!("against full over {steps} steps on {}", describe(backend));
    plots.iter().try_for_each(|path| write_points(path, &format!("Error and time {title}"), &points(&rows)))?;
    let mut lines = vec![format!("every method {title}")];
    lines.extend(table(&rows));
    lines.extend(left_out.iter().map(|(method, reason)| format!("left out {method}: {reason}")));
    lines.extend(plots.iter().map(|path| format!("wrote {}", path.display())));
    let left_out: Vec<_> =
        left_out.iter().map(|(method, reason)| json!({ "method": method, "reason": reason })).collect();
    Ok(Report { json: on_backend(backend, json!({ "steps": steps, "results": rows, "left_out": left_out })), lines })
}

/// The row has no error and no speed-up yet.
async fn measure(method: &'static str, scene: &Scene, steps: usize, backend: &Backend) -> Result<(Row, Frames)> {
    let (mut simulation, mut timer) = Timer::set_up(steps, || build(scene, backend)).await?;
    let frames = Frames::record(&mut simulation, steps, Some(&mut timer), method, MONITOR).await?;
    let statistics = simulation.solver_statistics()?;
    statistics.warnings.iter().for_each(|warning| log::warn!("by {method}, {warning}"));

    // Reading the frames would slow a small step, and not one of `full`.
    if method != "full" || timer.includes_compiling() {
        timer.repeat(&mut simulation, MONITOR.check).await?;
    }
    let row = Row {
        method,
        error: 0.0,
        error_estimate: statistics.error_estimate,
        ms_per_step_mean: timer.mean(),
        speedup: 1.0,
        setup_seconds: timer.setup_seconds(),
        dofs: dofs(&simulation),
        unbeaten: false,
    };
    Ok((row, frames))
}

/// Sorts by rising error, and marks each that is faster than all before it.
fn rank(rows: &mut [Row]) {
    rows.sort_by(|a, b| a.error.total_cmp(&b.error).then(a.ms_per_step_mean.total_cmp(&b.ms_per_step_mean)));
    let mut fastest = f64::INFINITY;
    for row in rows {
        row.unbeaten = row.ms_per_step_mean < fastest;
        fastest = fastest.min(row.ms_per_step_mean);
    }
}

fn table(rows: &[Row]) -> Vec<String> {
    let line =
        |name: String, cells: [String; 5]| format!("{name:<16}{}", cells.map(|cell| format!("{cell:>11}")).concat());
    let of_row = |row: &Row| {
        let name = format!("{} {}", if row.unbeaten { '*' } else { ' ' }, row.method);
        let estimate = row.error_estimate.map(percent).unwrap_or_default();
        line(
            name,
            [
                percent(row.error),
                estimate,
                figure(row.ms_per_step_mean),
                figure(row.speedup),
                figure(row.setup_seconds),
            ],
        )
    };
    let mut lines =
        vec![line(String::new(), ["error", "estimate", "mean ms", "speed-up", "set-up s"].map(String::from))];
    lines.extend(rows.iter().map(of_row));
    lines.push("* no other method is both closer and faster".into());
    lines
}

fn points(rows: &[Row]) -> Vec<PlotPoint> {
    rows.iter().map(|row| PlotPoint::new(row.method, row.ms_per_step_mean, row.error, row.unbeaten)).collect()
}
