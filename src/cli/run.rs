//! `supple run`

use std::path::PathBuf;

use crate::{Result, Statistics};
use serde_json::json;

use crate::cli::console::{Report, show_progress};
use crate::cli::input::{Setup, build_as, describe, on_backend};
use crate::tools::Outputs;
use crate::tools::figures::{figure, percent};
use crate::tools::timing::{COMPILING_NOTE, Timer, dofs, methods};

/// Steps between two looks at whether the state is still finite and has not diverged, which on the GPU only a read tells.
const WATCH: usize = 32;
/// A run in full order names `auto` if it is this many times slower than real time.
const SLOW: f64 = 3.0;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    setup: Setup,
    /// An output, by its extension: .npy .pvd .vtu .glb .obj .ply .png .gif, or .csv for forces, energy, actuators and free colliders. May be repeated
    #[arg(long, value_name = "FILE")]
    out: Vec<PathBuf>,
}

pub(crate) fn main(arguments: &Arguments) -> Result<Report> {
    let scene = arguments.setup.scene()?;
    let steps = arguments.setup.extent.steps(&scene);
    let wanted_backend = arguments.setup.extent.backend()?;
    let (mut simulation, mut timer) = pollster::block_on(Timer::set_up(steps, || {
        build_as(&scene, &wanted_backend, |builder| builder.check_stiffness())
    }))?;
    warn(&simulation.solver_statistics()?);
    let backend = simulation.backend().clone();
    let bodies = simulation.bodies().collect();
    let mut outputs = Outputs::create(&arguments.out, &mut simulation, bodies, steps)?;
    outputs.write(&mut simulation)?;
    for step in 0..steps {
        show_progress("simulating", step, steps);
        crate::cli::interrupt::check()?;
        pollster::block_on(timer.step(&mut simulation))?;
        outputs.write(&mut simulation)?;
        if (step + 1) % WATCH == 0 {
            simulation.solver_statistics()?;
        }
    }
    let statistics = simulation.statistics()?;
    outputs.finish()?;
    warn(&statistics);

    let is_unchosen = scene.body.iter().all(|body| body.method.is_none() && body.model.is_none());
    let slowness = timer.mean() / (1e3 * scene.dt);
    if is_unchosen && steps > 1 && slowness > SLOW {
        log::info!(
            "`full` took {} times real time; `--method auto` is faster on a large mesh, needs no training, and aims to stay within 10 %",
            figure(slowness)
        );
    }

    let method = methods(&simulation);
    let dofs = dofs(&simulation);
    let each = |count: u64| count as f64 / steps.max(1) as f64;
    let mut json = on_backend(
        &backend,
        json!({
            "method": method, "dofs": dofs, "steps": steps, "ms_per_step": timer.median(),
            "ms_per_step_mean": timer.mean(), "ms_per_step_max": timer.max(), "setup_seconds": timer.setup_seconds(),
            "unconverged_steps": statistics.unconverged_steps, "iterations_per_step": each(statistics.iterations),
            "error_estimate": statistics.error_estimate, "energy": statistics.energy,
            "instances": simulation.bodies().len(), "bodies": simulation.info(), "warnings": statistics.warnings,
            "free_colliders": simulation.free_colliders()?, "actuators": simulation.actuators()?,
        }),
    );
    if backend.gpu().is_some() {
        let counts = timer.without_warm_up(statistics.gpu);
        json["submits_per_step"] = each(counts.submits).into();
        json["dispatches_per_step"] = each(counts.dispatches).into();
        json["gpu_bytes"] = statistics.gpu_bytes.into();
        json["readbacks_per_step"] = each(counts.readbacks).into();
    }
    let mut lines = vec![
        format!("{steps} steps of {method} with {dofs} unknowns on {}", describe(&backend)),
        format!(
            "mean {} ms a step, slowest {} ms, set-up {} s",
            figure(timer.mean()),
            figure(timer.max()),
            figure(timer.setup_seconds())
        ),
    ];
    let is_crowd = simulation.info().iter().any(|body| body.instances > 1);
    let caveat = if is_crowd { ", from samples that each take one instance of a crowd" } else { "" };
    lines.extend(
        statistics.error_estimate.map(|error| format!("an estimated {} off full order{caveat}", percent(error))),
    );
    lines.extend(timer.includes_compiling().then(|| COMPILING_NOTE.into()));
    lines.extend(arguments.out.iter().map(|path| format!("wrote {}", path.display())));
    Ok(Report { json, lines })
}

/// The console shows each warning only once.
fn warn(statistics: &Statistics) {
    statistics.warnings.iter().for_each(|warning| log::warn!("{warning}"));
}
