//! Tells the program of progress, notes, warnings and panics.

use std::cell::RefCell;
use std::thread::LocalKey;

use js_sys::{Array, Function};
use wasm_bindgen::prelude::*;

type Listener = RefCell<Option<Function>>;

thread_local! {
    static OF_PROGRESS: Listener = const { RefCell::new(None) };
    static OF_MESSAGES: Listener = const { RefCell::new(None) };
}

/// Runs when the module has loaded.
#[wasm_bindgen(start, skip_typescript)]
pub fn start() {
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(log::LevelFilter::Info);
    }
    std::panic::set_hook(Box::new(|panic| say("fatal", &format!("Supple has stopped: {panic}"))));
}

/// Has `listener` told how far a set-up, a training or a benchmark is. It is called from within that work.
#[wasm_bindgen(js_name = onProgress)]
pub fn on_progress(
    #[wasm_bindgen(unchecked_param_type = "(stage: string, done: number, total: number) => void")] listener: Function,
) {
    OF_PROGRESS.set(Some(listener));
}

/// Has `listener` told what the command line prints on stderr. With none, warnings go to the console. After a `fatal`
/// message the module must be loaded anew.
#[wasm_bindgen(js_name = onMessage)]
pub fn on_message(
    #[wasm_bindgen(unchecked_param_type = "(level: 'note' | 'warning' | 'fatal', text: string) => void")]
    listener: Function,
) {
    OF_MESSAGES.set(Some(listener));
}

pub(crate) fn show_progress(stage: &str, done: usize, total: usize) {
    tell(&OF_PROGRESS, &Array::of3(&stage.into(), &done.into(), &total.into()));
}

fn say(level: &str, text: &str) {
    let was_heard = tell(&OF_MESSAGES, &Array::of2(&level.into(), &text.into()));
    if !was_heard && level != "note" {
        web_sys::console::warn_1(&text.into());
    }
}

/// Returns whether there is a listener. One that throws does not end the work.
fn tell(listener: &'static LocalKey<Listener>, arguments: &Array) -> bool {
    let Some(listener) = listener.with_borrow(Clone::clone) else { return false };
    if let Err(thrown) = listener.apply(&JsValue::UNDEFINED, arguments) {
        web_sys::console::error_1(&thrown);
    }
    true
}

struct Logger;

impl log::Log for Logger {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.target().starts_with("supple")
    }

    fn log(&self, record: &log::Record) {
        if self.enabled(record.metadata()) {
            say(if record.level() <= log::Level::Warn { "warning" } else { "note" }, &record.args().to_string());
        }
    }

    fn flush(&self) {}
}
