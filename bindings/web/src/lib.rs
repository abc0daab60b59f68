//! Supple's JavaScript API. The comments on its items become those of `supple.d.ts`.
#![cfg(all(target_arch = "wasm32", target_os = "unknown"))]

mod backend;
mod bench;
mod convert;
mod messages;
mod scene;
mod simulation;
mod viewer;

pub use backend::Backend;
pub use bench::{benchmark, benchmark_rows};
pub use messages::{on_message, on_progress, start};
pub use scene::{Scene, add_file, demo_names, method_names, remove_files};
pub use simulation::Simulation;
pub use viewer::Viewer;

use wasm_bindgen::prelude::*;

#[wasm_bindgen(typescript_custom_section)]
const TYPES: &str = include_str!("types.d.ts");
