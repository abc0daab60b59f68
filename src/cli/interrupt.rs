//! Ctrl-C ends a run at its next step, and its unfinished files are removed.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::console::show_progress;
use crate::tools::monitor::Monitor;
use crate::{Error, Result};

/// Shows a job's progress, and ends it at Ctrl-C.
pub(crate) const MONITOR: Monitor =
    Monitor { progress: &|progress| show_progress(progress.stage, progress.done, progress.total), check: &check };

static IS_ASKED: AtomicBool = AtomicBool::new(false);
const MESSAGE: &str =
    "interrupted; files from before are as they were, and `train` goes on from the samples that it has";
/// How long work that cannot stop, as a training, may go on. Its files are only ever replaced whole.
const GRACE: Duration = Duration::from_secs(2);

pub(crate) fn watch() {
    // Without a handler the process just ends, which also leaves earlier files whole.
    let _ = ctrlc::set_handler(|| {
        IS_ASKED.store(true, Ordering::Relaxed);
        std::thread::sleep(GRACE);
        crate::cli::console::fail(&Error::Solve(MESSAGE.into()), false);
        std::process::exit(1);
    });
}

/// Fails once Ctrl-C has been pressed.
pub(crate) fn check() -> Result<()> {
    if IS_ASKED.load(Ordering::Relaxed) { Err(Error::Solve(MESSAGE.into())) } else { Ok(()) }
}
