//! Turns Supple's errors, and any panic, into the exceptions of `supple._errors`.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::{PyErr, PyResult};
use supple::{Error, Result};

mod exceptions {
    pyo3::import_exception!(supple._errors, Error);
    pyo3::import_exception!(supple._errors, GpuError);
    pyo3::import_exception!(supple._errors, InputError);
    pyo3::import_exception!(supple._errors, SolveError);
    pyo3::import_exception!(supple._errors, WriteError);
}

/// Runs `work`, which needs no GIL.
pub(crate) fn caught<T>(work: impl FnOnce() -> Result<T>) -> PyResult<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(outcome) => outcome.map_err(exception),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            Err(fault(text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no cause is known")))
        }
    }
}

/// For what no input should lead to.
pub(crate) fn fault(cause: impl std::fmt::Display) -> PyErr {
    exceptions::Error::new_err(format!("a fault in Supple itself: {cause}"))
}

/// Plain data goes to Python as JSON, so that it has the keys of the command line.
pub(crate) fn json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|cause| Error::Solve(cause.to_string()))
}

fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Input(_) => exceptions::InputError::new_err(message),
        Error::Write { .. } => exceptions::WriteError::new_err(message),
        Error::Gpu(_) => exceptions::GpuError::new_err(message),
        Error::Solve(_) => exceptions::SolveError::new_err(message),
        _ => exceptions::Error::new_err(message),
    }
}
