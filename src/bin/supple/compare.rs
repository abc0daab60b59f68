//! `supple compare`

use std::path::PathBuf;

use serde_json::json;
use supple::render::Comparison;
use supple::{Backend, Result, Scene};

use crate::console::{Report, figure, percent, show_progress};
use crate::input::{Setup, build, build_as, describe, on_backend, with_method};
use crate::timing::{Deviation, Timer, dofs, methods};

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
}

pub(crate) fn main(arguments: &Arguments) -> Result<Report> {
    let mut scene = arguments.setup.scene()?;
    if scene.body.iter().all(|body| body.method.is_none() && body.model.is_none()) {
        log::info!("the scene names no method: comparing `pca`");
        scene = with_method(&scene, "pca");
    }
    let steps = arguments.setup.extent.steps(&scene);

    // If either falls back to the CPU, both run there.
    let mut own = build_as(&scene, &arguments.setup.extent.backend()?, arguments.realign)?;
    let mut full = build(&ground_truth(&scene), own.backend())?;
    let backend = full.backend().clone();
    if backend.gpu().is_none() && own.backend().gpu().is_some() {
        own = build_as(&scene, &backend, arguments.realign)?;
    }

    let (method, stage) = (methods(&own), own.stage(steps.saturating_add(1)));
    let start = |path| Comparison::new(path, &stage, ["full".into(), method.clone()]);
    let mut pictures = arguments.out.iter().map(start).collect::<Result<Vec<_>>>()?;

    let (mut deviation, mut full_timer, mut own_timer) =
        (Deviation::new(&mut full)?, Timer::default(), Timer::default());
    for step in 0..=steps {
        show_progress("comparing", step, steps);
        if step > 0 {
            if arguments.realign {
                own.realign(&mut full)?;
                deviation.restart(&mut full)?;
            }
            full_timer.step(&mut full)?;
            own_timer.step(&mut own)?;
            deviation.add(&mut full, &mut own)?;
        }
        if !pictures.is_empty() {
            let frames = [full.frame(false)?, own.frame(false)?];
            pictures.iter_mut().try_for_each(|picture| picture.write(&frames[0], &frames[1]))?;
        }
    }
    pictures.into_iter().try_for_each(Comparison::finish)?;
    let [own_statistics, full_statistics] = [own.statistics()?, full.statistics()?];
    own_statistics.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    let new = full_statistics.warnings.iter().filter(|warning| !own_statistics.warnings.contains(warning));
    new.for_each(|warning| log::warn!("in full order, {warning}"));

    let (time, error) = match arguments.realign {
        true => (own_timer.median(), deviation.online_error()),
        false => (time_alone(&scene, &backend, steps)?, deviation.error()),
    };
    let full_time = full_timer.median();
    let speedup = if steps == 0 { 1.0 } else { full_time / time };
    let json = json!({
        "method": method, "dofs": dofs(&own), "steps": steps, "error": error, "realigned": arguments.realign, "speedup": speedup,
        "ms_per_step": time, "full_ms_per_step": full_time, "unconverged_steps": own_statistics.unconverged_steps,
        "full_unconverged_steps": full_statistics.unconverged_steps,
    });
    let mut lines = vec![
        format!("{method} against full over {steps} steps on {}", describe(&backend)),
        format!("error     {}{}", percent(error), if arguments.realign { " of each step's motion" } else { "" }),
        format!("speed-up  {} ({} ms against {} ms a step)", figure(speedup), figure(time), figure(full_time)),
    ];
    lines.extend(arguments.out.iter().map(|path| format!("wrote {}", path.display())));
    Ok(Report { json: on_backend(&backend, json), lines })
}

/// The scene in full order, solved to convergence whatever budget it gives.
pub(crate) fn ground_truth(scene: &Scene) -> Scene {
    let mut truth = with_method(scene, "full");
    truth.solver = Default::default();
    truth
}

/// A small step is timed in a run of its own, since full-order steps between would push it out of the caches.
fn time_alone(scene: &Scene, backend: &Backend, steps: usize) -> Result<f64> {
    Ok(Timer::run(&mut build(scene, backend)?, steps)?.median())
}
