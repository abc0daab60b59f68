//! Runs long work on threads of its own, so that the caller can show its progress and obey Ctrl-C at once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use supple::{Progress, Result};

use crate::errors::{caught, fault};
use crate::threads::on_new_pool;

/// From one look at the progress and at Ctrl-C to the next.
const PAUSE: Duration = Duration::from_millis(50);

/// What work and its caller know of each other.
#[derive(Default)]
pub(crate) struct Watch {
    /// The stage, its finished pieces, and their number.
    progress: Mutex<(String, usize, usize)>,
    is_abandoned: AtomicBool,
}

impl Watch {
    pub(crate) fn report(&self, progress: Progress) {
        self.stop_if_abandoned();
        let mut latest = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        *latest = (progress.stage.to_owned(), progress.done, progress.total);
    }

    /// A report of progress cannot fail, so this unwinds. That prints nothing, and files are only ever replaced whole.
    pub(crate) fn stop_if_abandoned(&self) {
        if self.is_abandoned.load(Ordering::Relaxed) {
            std::panic::resume_unwind(Box::new("nobody waits for the result"));
        }
    }
}

/// Waits for `work`, and calls `show(stage, done, total)` meanwhile. If that or a signal raises an exception, this
/// returns at once, and the work ends at its next report.
pub(crate) fn in_background<T: Send + 'static>(
    show: &Bound<'_, PyAny>,
    work: impl FnOnce(&Watch) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let watch = Arc::new(Watch::default());
    let (sender, mut receiver) = channel();
    let watched = watch.clone();
    on_new_pool(move || drop(sender.send(caught(|| work(&watched)))))?;

    let py = show.py();
    loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(PAUSE)) {
            Ok(outcome) => return outcome,
            Err(RecvTimeoutError::Disconnected) => return Err(fault("a thread has ended with no result")),
            Err(RecvTimeoutError::Timeout) => {}
        }
        let progress = watch.progress.lock().unwrap_or_else(PoisonError::into_inner).clone();
        if let Err(exception) = py.check_signals().and_then(|()| show.call1(progress)) {
            watch.is_abandoned.store(true, Ordering::Relaxed);
            return Err(exception);
        }
    }
}
