//! `benchmark`

use serde_json::json;
use supple::Progress;
use supple::tools::Benchmark;
use wasm_bindgen::prelude::*;

use crate::Backend;
use crate::convert::{Thrown, count, plain};
use crate::messages::show_progress;

/// Runs `supple bench`: each of the `methods`, or all, beside `full` on a demo that suits it, for 30 `steps` unless told
/// otherwise. First add the models of its `benchmarkRows`.
#[wasm_bindgen(unchecked_return_type = "Benchmarked")]
pub async fn benchmark(backend: &Backend, methods: Option<Vec<String>>, steps: Option<f64>) -> Thrown<JsValue> {
    let steps = steps.map(|steps| count("steps", steps)).transpose()?;
    let show = |progress: Progress| show_progress(progress.stage, progress.done, progress.total);
    let results = tour(methods, steps)?.progress(&show).run(&backend.0).await?;
    plain(&json!({ "table": results.table().join("\n"), "json": results }))
}

/// The demo and the method of each row that `benchmark` measures. A row takes the model that its demo names, or else
/// the file `models/DEMO-METHOD.safetensors` if that was added, and otherwise trains one.
#[wasm_bindgen(js_name = benchmarkRows, unchecked_return_type = "[demo: string, method: string][]")]
pub fn benchmark_rows(methods: Option<Vec<String>>) -> Thrown<JsValue> {
    plain(&tour(methods, None)?.rows().collect::<Vec<_>>())
}

fn tour(methods: Option<Vec<String>>, steps: Option<usize>) -> supple::Result<Benchmark<'static>> {
    Benchmark::tour(&methods.iter().flatten().map(String::as_str).collect::<Vec<_>>(), steps)
}
