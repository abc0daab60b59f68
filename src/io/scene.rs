//! Scenes from files.

use std::path::Path;

use super::read_text;
use crate::Result;
use crate::scene::Scene;

impl Scene {
    /// Reads a scene file. The files that it names are read when a simulation is built from it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let scene = Self::from_toml(&read_text(path)?).map_err(|error| error.at(path.display()))?;
        Ok(Self { path: Some(path.to_owned()), ..scene })
    }
}
