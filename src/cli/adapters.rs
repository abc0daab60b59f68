//! `supple adapters`

use crate::Adapter;
use serde_json::json;

use crate::cli::console::Report;

pub(crate) fn main() -> Report {
    let adapters = Adapter::all();
    let mut lines: Vec<String> = adapters.iter().map(|adapter| format!("{adapter}: {}", adapter.driver)).collect();
    lines.push(match adapters.first() {
        None => "there is no GPU adapter; only the CPU backend can run".into(),
        Some(first) if first.software => {
            "`--backend gpu` takes the first; `auto` takes the CPU backend, as none is hardware".into()
        }
        Some(_) => {
            "`--backend auto` and `gpu` take the first; WGPU_ADAPTER_NAME and WGPU_BACKEND choose another".into()
        }
    });
    Report { json: json!({ "adapters": adapters }), lines }
}
