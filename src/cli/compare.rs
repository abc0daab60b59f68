//! `supple compare`

use std::path::PathBuf;

use serde_json::json;

use super::console::{self, Report, show_progress};
use super::input::{Setup, describe, on_backend};
use super::{interrupt, ranking};
use crate::tools::figures::{figure, percent};
use crate::tools::timing::COMPILING_NOTE;
use crate::tools::{Compared, Comparer, demo_models};
use crate::{Progress, Result};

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
    let scene = arguments.setup.scene()?;
    let extent = &arguments.setup.extent;
    let steps = extent.steps(&scene);
    if arguments.all {
        return ranking::main(&scene, steps.max(1), &extent.backend_without_fallback()?, &arguments.out);
    }

    let models = demo_models(&scene)?;
    let comparer = Comparer::new(&scene, steps, &models).pictures(&arguments.out).realign(arguments.realign);
    let compared = comparer.progress(&show).check(&interrupt::check).run(&extent.backend()?)?;

    let Compared { method, backend, .. } = &compared;
    let measure = if arguments.realign { " of each step's motion" } else { "" };
    let mut lines = vec![
        format!("{method} against full over {steps} steps on {}", describe(backend)),
        format!("error     {}{measure}", percent(compared.error)),
        format!(
            "speed-up  {} (mean {} ms against {} ms a step)",
            figure(compared.speedup),
            figure(compared.ms_per_step_mean),
            figure(compared.full_ms_per_step_mean)
        ),
    ];
    lines.extend(compared.error_estimate.map(|estimate| format!("estimate  {}", percent(estimate))));
    lines.extend(compared.includes_compiling.then(|| COMPILING_NOTE.into()));
    lines.extend(arguments.out.iter().map(|path| format!("wrote {}", path.display())));
    Ok(Report { json: on_backend(backend, json!(compared)), lines })
}

fn show(progress: Progress) {
    if progress.stage == Comparer::STAGE {
        show_progress(progress.stage, progress.done, progress.total);
    } else {
        console::training(progress);
    }
}
