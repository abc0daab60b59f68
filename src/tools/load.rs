//! Finds the scene that a user names.

use std::path::Path;

use super::{bare, demos, has_extension};
use crate::io::files;
use crate::scene::Units;
use crate::{Error, Result, Scene};

/// The scene of a `.toml`, of a bare mesh that is [dropped](super::dropped), or of a demo by its name.
pub fn load(input: &Path) -> Result<Scene> {
    if is_bare_mesh(input) {
        bare::dropped(input, Units::Metres)
    } else if has_extension(input, "toml") {
        Scene::load(input)
    } else {
        let names = demos::demo_names().join(", ");
        let unknown = || Error::Input(format!("{}: there is no such file, and the demos are {names}", input.display()));
        demos::find(&input.to_string_lossy()).ok_or_else(unknown)?
    }
}

/// Whether [`load`] takes `input` for a mesh or a surface, and not for a scene.
pub fn is_bare_mesh(input: &Path) -> bool {
    (files::is_file(input) || input.extension().is_some()) && !has_extension(input, "toml")
}
