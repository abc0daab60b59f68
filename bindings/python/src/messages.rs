//! Keeps what the library logs, on any thread, until Python takes it.

use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use pyo3::prelude::*;

/// Each with whether it is a warning.
static MESSAGES: Mutex<Vec<(bool, String)>> = Mutex::new(Vec::new());

struct Logger;

impl log::Log for Logger {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.target().starts_with("supple")
    }

    fn log(&self, record: &log::Record) {
        if !self.enabled(record.metadata()) {
            return;
        }
        // A training starts many runs, which each have the same to warn of.
        let message = (record.level() <= log::Level::Warn, record.args().to_string());
        let mut messages = messages();
        if !messages.contains(&message) {
            messages.push(message);
        }
    }

    fn flush(&self) {}
}

/// An import does not call this, since the `supple` command has a logger of its own.
pub(crate) fn listen() {
    static BEGUN: Once = Once::new();
    BEGUN.call_once(|| {
        if log::set_logger(&Logger).is_ok() {
            log::set_max_level(log::LevelFilter::Info);
        }
    });
}

#[pyfunction]
pub(crate) fn take_messages() -> Vec<(bool, String)> {
    std::mem::take(&mut messages())
}

fn messages() -> MutexGuard<'static, Vec<(bool, String)>> {
    MESSAGES.lock().unwrap_or_else(PoisonError::into_inner)
}
