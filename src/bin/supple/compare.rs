//! `supple compare`

use std::path::PathBuf;

use serde_json::json;
use supple::render::Comparison;
use supple::{Backend, Builder, Result, Scene};

use crate::console::{Report, figure, percent, show_progress};
use crate::deviation::Deviation;
use crate::input::{Setup, build, build_as, describe, ground_truth, on_backend, with_method};
use crate::timing::{COMPILING_NOTE, Timer, dofs, methods};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    setup: Setup,
    /// A .png or .gif of both runs side by side, coloured by error, with the error over time. May be repeated
    #[arg(long, value_name = "FILE")]
    out: Vec<PathBuf>,
    /// Reset to the full-order state after each step, and give the error of the steps alone
    #[arg(long)]
    realign: bool,
    /// Rank every method that can serve the scene by error and time. `--out` then takes a .png that plots error against time
    #[arg(long, conflicts_with_all = ["method", "model", "realign"])]
    all: bool,
}

pub(crate) fn main(arguments: &Arguments) -> Result<Report> {
    let mut scene = arguments.setup.scene()?;
    if arguments.all {
        let extent = &arguments.setup.extent;
        let steps = extent.steps(&scene).max(1);
        return crate::ranking::main(&scene, steps, &extent.backend_without_fallback()?, &arguments.out);
    }
    if scene.body.iter().all(|body| body.method.is_none() && body.model.is_none()) {
        log::info!("the scene names no method: comparing `pca`");
        scene = with_method(&scene, "pca");
    }
    let steps = arguments.setup.extent.steps(&scene);
    let choose: fn(Builder) -> Builder =
        if arguments.realign { |builder| builder.realignable() } else { |builder| builder };
    let set_up_on = |backend: &Backend| Timer::set_up(steps, || build_as(&scene, backend, choose));

    // If either falls back to the CPU, both run there.
    let (mut tested, mut tested_timer) = set_up_on(&arguments.setup.extent.backend()?)?;
    let (mut full, mut full_timer) = Timer::set_up(steps, || build(&ground_truth(&scene), tested.backend()))?;
    let backend = full.backend().clone();
    if backend.gpu().is_none() && tested.backend().gpu().is_some() {
        (tested, tested_timer) = set_up_on(&backend)?;
    }

    let setup_seconds = tested_timer.setup_seconds();
    let method = methods(&tested);
    let stage = tested.stage(steps.saturating_add(1));
    let start = |path| Comparison::new(path, &stage, ["full".into(), method.clone()]);
    let mut pictures = arguments.out.iter().map(start).collect::<Result<Vec<_>>>()?;

    // Step the two side by side.
    let mut deviation = Deviation::new(&mut full)?;
    for step in 0..=steps {
        show_progress("comparing", step, steps);
        if step > 0 {
            if arguments.realign {
                tested.realign(&mut full)?;
                deviation.restart(&mut full)?;
            }
            full_timer.step(&mut full)?;
            tested_timer.step(&mut tested)?;
            deviation.add(&mut full, &mut tested)?;
        }
        if !pictures.is_empty() {
            let frames = [full.frame(false)?, tested.frame(false)?];
            pictures.iter_mut().try_for_each(|picture| picture.write(&frames[0], &frames[1]))?;
        }
    }
    pictures.into_iter().try_for_each(Comparison::finish)?;
    let tested_statistics = tested.solver_statistics()?;
    let full_statistics = full.solver_statistics()?;
    tested_statistics.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    let new = full_statistics.warnings.iter().filter(|warning| !tested_statistics.warnings.contains(warning));
    new.for_each(|warning| log::warn!("in full order, {warning}"));

    // Realigned steps need full order beside them. And if its time includes compiling, the method's must too.
    if !arguments.realign && !full_timer.includes_compiling() {
        tested_timer = time_alone(&scene, &backend, steps)?;
    }
    let error = if arguments.realign { deviation.online_error() } else { deviation.error() };
    let speedup = if steps == 0 { 1.0 } else { full_timer.mean() / tested_timer.mean() };
    let json = json!({
        "method": method, "dofs": dofs(&tested), "steps": steps, "error": error, "realigned": arguments.realign, "speedup": speedup,
        "ms_per_step": tested_timer.median(), "ms_per_step_mean": tested_timer.mean(), "ms_per_step_max": tested_timer.max(),
        "full_ms_per_step": full_timer.median(), "full_ms_per_step_mean": full_timer.mean(),
        "setup_seconds": setup_seconds, "unconverged_steps": tested_statistics.unconverged_steps,
        "full_unconverged_steps": full_statistics.unconverged_steps, "error_estimate": tested_statistics.error_estimate,
    });
    let mut lines = vec![
        format!("{method} against full over {steps} steps on {}", describe(&backend)),
        format!("error     {}{}", percent(error), if arguments.realign { " of each step's motion" } else { "" }),
        format!(
            "speed-up  {} (mean {} ms against {} ms a step)",
            figure(speedup),
            figure(tested_timer.mean()),
            figure(full_timer.mean())
        ),
    ];
    lines.extend(tested_statistics.error_estimate.map(|estimate| format!("estimate  {}", percent(estimate))));
    lines.extend(tested_timer.includes_compiling().then(|| COMPILING_NOTE.into()));
    lines.extend(arguments.out.iter().map(|path| format!("wrote {}", path.display())));
    Ok(Report { json: on_backend(&backend, json), lines })
}

/// A small step is timed in a run of its own, since full-order steps between would push it out of the caches.
fn time_alone(scene: &Scene, backend: &Backend, steps: usize) -> Result<Timer> {
    let (mut simulation, mut timer) = Timer::set_up(steps, || build(scene, backend))?;
    timer.run(&mut simulation, steps)?;
    Ok(timer)
}
