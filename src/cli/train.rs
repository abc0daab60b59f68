//! `supple train`

use std::path::PathBuf;
use std::time::Instant;

use crate::{Error, Result, Trainer};
use serde_json::json;

use crate::cli::console::{self, Report};
use crate::cli::input::Subject;
use crate::tools::figures::{figure, percent};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    subject: Subject,
    /// The model file. Until it is written, finished samples are kept in MODEL.samples, and a new start takes them
    #[arg(long, value_name = "MODEL")]
    out: PathBuf,
    /// Which body, from 1, if the scene has several
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    body: Option<u32>,
    /// Only make share I of N of the samples, from 0. A last run without this fits the model
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<(usize, usize)>,
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers.filter(|(index, count)| index < count).ok_or("give I/N with I from 0 to N - 1, as in 0/4")
}

pub(crate) fn main(arguments: &Arguments) -> Result<Report> {
    let (scene, out, start) = (arguments.subject.scene()?, &arguments.out, Instant::now());
    if scene.body.len() > 1 && arguments.body.is_none() {
        return Err(Error::Input(format!("the scene has {} bodies; choose one with `--body N`", scene.body.len())));
    }
    let mut samples = out.clone().into_os_string();
    samples.push(".samples");
    let (samples, body) = (PathBuf::from(samples), arguments.body.map_or(0, |number| number as usize - 1));
    let trainer = Trainer::new(&scene, body)?.samples(&samples).progress(&console::training);
    if let Some((index, count)) = arguments.shard {
        let made = trainer.shard(index, count)?;
        let line = format!("{made} samples are in {}", samples.display());
        return Ok(Report { json: json!({ "samples": made, "folder": samples.to_string_lossy() }), lines: vec![line] });
    }

    let model = trainer.train()?;
    model.save(out)?;
    trainer.remove_samples();
    let (seconds, mut report) = (start.elapsed().as_secs_f64(), crate::cli::inspect::model(&model));
    report.json["model"] = out.to_string_lossy().into();
    report.json["warnings"] = model.warnings().into();
    report.json["seconds"] = seconds.into();
    let error = Some(model.held_out_error()).filter(|error| !error.is_nan());
    let error = error.map_or(String::new(), |error| format!("; its held-out error is {}", percent(error)));
    report.lines = vec![format!("wrote {} in {} s{error}", out.display(), figure(seconds))];
    Ok(report)
}
