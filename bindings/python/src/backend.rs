//! Backends, by the names of the command line.

use supple::{Backend, Error, Gpu, Result};

pub(crate) fn open_backend(name: &str) -> Result<Backend> {
    match name {
        "auto" => Ok(Backend::auto()),
        "gpu" => Gpu::new().map(Backend::Gpu),
        "cpu" => Ok(Backend::Cpu),
        _ => Err(Error::Input(format!("`backend` must be \"auto\", \"gpu\" or \"cpu\", not {name:?}"))),
    }
}

/// Its name, and that of its adapter.
pub(crate) fn describe(backend: &Backend) -> (&'static str, String) {
    backend.gpu().map_or(("cpu", "cpu".into()), |gpu| ("gpu", gpu.adapter().name.clone()))
}
