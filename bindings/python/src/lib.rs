//! The native half of the Python package. The other half, in `python/supple/`, has its public names, checks the types and
//! shapes of arguments, and shows warnings and progress. `python/supple/_native.pyi` lists what this one offers.

mod backend;
mod background;
mod controls;
mod errors;
mod files;
mod messages;
mod readouts;
mod recorder;
mod scene;
mod selection;
mod simulation;
mod studies;
mod threads;

use std::ffi::OsString;

use pyo3::prelude::*;

use errors::json;
use threads::unlocked;

/// Runs the `supple` command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| supple::cli::main(arguments))
}

#[pyfunction]
fn adapters(py: Python<'_>) -> PyResult<String> {
    unlocked(py, || json(&supple::Adapter::all()))
}

#[pyfunction]
fn method_names() -> Vec<&'static str> {
    supple::method_names()
}

#[pyfunction]
fn demo_names() -> Vec<&'static str> {
    supple::tools::demo_names()
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::controls::Controls;
    #[pymodule_export]
    use super::files::{Model, State};
    #[pymodule_export]
    use super::messages::take_messages;
    #[pymodule_export]
    use super::readouts::Readouts;
    #[pymodule_export]
    use super::recorder::Recorder;
    #[pymodule_export]
    use super::scene::Scene;
    #[pymodule_export]
    use super::simulation::Simulation;
    #[pymodule_export]
    use super::studies::{compare, train};
    #[pymodule_export]
    use super::{adapters, command, demo_names, method_names};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
