//! `supple view`

mod caption;
mod recording;
mod session;
mod window;

use std::path::PathBuf;

use crate::{Error, Result};
use serde_json::json;
use winit::event_loop::EventLoop;

use crate::cli::console::Report;
use crate::cli::input::Setup;
use recording::Recording;

#[derive(clap::Args)]
#[command(after_help = format!("In the window:\n  {}", session::HELP.join("\n  ")))]
pub(crate) struct Arguments {
    #[command(flatten)]
    setup: Setup,
    /// When the window closes, write what was done since the last reset as a scene, for `train.interactions`
    #[arg(long, value_name = "SCENE")]
    record: Option<PathBuf>,
    /// Start paused
    #[arg(long)]
    paused: bool,
}

pub(crate) fn main(arguments: &Arguments) -> Result<Report> {
    let scene = arguments.setup.scene_to_view()?;
    if arguments.setup.extent.is_on_cpu() {
        return Err(Error::Input("the viewer draws from the GPU's buffers, so it takes no `--backend cpu`".into()));
    }
    let record = |path| Recording::new(path, &arguments.setup.source()?, &scene);
    let recording = arguments.record.as_deref().map(record).transpose()?;
    let events = EventLoop::new().map_err(|_| {
        Error::Gpu("cannot open a window: there is no display; `supple run --out FILE.gif` needs none".into())
    })?;
    let options =
        session::Options { scene, recording, is_paused: arguments.paused, steps: arguments.setup.extent.steps };
    let (steps, has_recorded) = window::run(events, options)?.finish()?;
    let written = arguments.record.iter().filter(|_| has_recorded);
    let lines = [format!("{steps} steps since the last reset")].into_iter();
    Ok(Report {
        json: json!({ "steps": steps }),
        lines: lines.chain(written.map(|path| format!("wrote {}", path.display()))).collect(),
    })
}
