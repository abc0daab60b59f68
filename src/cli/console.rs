//! Results go to stdout. Notes, warnings and progress go to stderr.

use std::collections::BTreeSet;
use std::io::Write;
use std::sync::{LazyLock, Mutex, PoisonError};

use crate::{Error, Progress};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};

/// What a subcommand found, for programs and for people.
pub(crate) struct Report {
    pub(crate) json: Value,
    pub(crate) lines: Vec<String>,
}

impl Report {
    pub(crate) fn print(&self, as_json: bool) {
        BAR.finish_and_clear();
        let text = if as_json { self.json.to_string() } else { self.lines.join("\n") };
        // A closed pipe is the reader's choice, and no error.
        let _ = writeln!(std::io::stdout(), "{text}");
    }
}

static BAR: LazyLock<ProgressBar> = LazyLock::new(|| {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left");
    ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
});

struct Logger;

impl log::Log for Logger {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.target().starts_with("supple")
    }

    fn log(&self, record: &log::Record) {
        // A training starts many runs, which each have the same to warn of.
        static WARNED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
        let is_new = |warning: String| WARNED.lock().map_or(true, |mut warned| warned.insert(warning));

        if !self.enabled(record.metadata()) {
            return;
        }
        if record.level() != log::Level::Warn {
            say(format_args!("{}", record.args()));
        } else if is_new(record.args().to_string()) {
            say(format_args!("warning: {}", record.args()));
        }
    }

    fn flush(&self) {}
}

pub(crate) fn start(verbose: bool) {
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(if verbose { log::LevelFilter::Debug } else { log::LevelFilter::Info });
    }
}

pub(crate) fn fail(error: &Error, as_json: bool) {
    BAR.finish_and_clear();
    say(format_args!("error: {error}"));
    if as_json {
        Report { json: json!({ "error": error.to_string() }), lines: Vec::new() }.print(true);
    }
}

pub(crate) fn training(progress: Progress) {
    show_progress(&format!("training: {}", progress.stage), progress.done, progress.total);
}

/// A bar on a terminal, and elsewhere one line as each stage begins.
pub(crate) fn show_progress(stage: &str, done: usize, total: usize) {
    static STAGE: Mutex<String> = Mutex::new(String::new());
    let mut current = STAGE.lock().unwrap_or_else(PoisonError::into_inner);
    if *current != stage {
        stage.clone_into(&mut current);
        BAR.reset();
        BAR.set_message(stage.to_owned());
        BAR.set_length(total as u64);
        if BAR.is_hidden() {
            say(format_args!("{stage}"));
        }
    }
    BAR.set_position(done as u64);
}

fn say(line: std::fmt::Arguments) {
    let _ = BAR.suspend(|| writeln!(std::io::stderr(), "{line}"));
}
