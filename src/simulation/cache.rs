//! Keeps the models that were trained on first use.

use std::path::{Path, PathBuf};

use super::{Model, Trainer};
use crate::Result;
use crate::io::files;

/// A browser's cache is in memory, where a user has nothing to look at.
const NOTE: log::Level = if cfg!(browser) { log::Level::Debug } else { log::Level::Info };

pub(super) fn default_folder() -> Option<PathBuf> {
    if cfg!(browser) {
        return Some(".cache".into());
    }
    let folder = |variable: &str| std::env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from);
    let users =
        || folder("XDG_CACHE_HOME").or_else(|| folder("LOCALAPPDATA")).or_else(|| Some(folder("HOME")?.join(".cache")));
    folder("SUPPLE_CACHE").or_else(|| Some(users()?.join("supple")))
}

/// A cache that cannot be read or written only costs time.
pub(super) fn find_or_train(folder: Option<&Path>, trainer: Trainer) -> Result<Model> {
    let Some(folder) = folder else { return trainer.train() };
    let path = folder.join(format!("{}.safetensors", trainer.digest()));
    if let Ok(model) = Model::load(&path) {
        log::log!(NOTE, "using the cached model {}", path.display());
        return Ok(model);
    }
    let model = trainer.train()?;
    match model.to_bytes().and_then(|bytes| files::write_with_folder(&path, &bytes)) {
        Ok(()) => log::log!(NOTE, "the model is cached as {}", path.display()),
        Err(error) => log::warn!("the model is not cached: {error}"),
    }
    Ok(model)
}
