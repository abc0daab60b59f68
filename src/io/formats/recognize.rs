//! Tells the formats apart.

use std::path::Path;

use super::{gmsh, medit, tetgen, vega};
use crate::io::Geometry;
use crate::{Error, Result};

/// Reads `bytes`, the contents of `path`.
pub(crate) fn read(path: &Path, bytes: &[u8]) -> Result<Geometry> {
    let contents = match path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase().as_str() {
        "node" | "ele" => Ok(tetgen::read(path)?),
        "msh" => gmsh::read(bytes),
        "mesh" => medit::read_text(bytes),
        "meshb" => medit::read_binary(bytes),
        "veg" => vega::read(path, bytes),
        _ => Err(Error::input("this is not a mesh format that Supple reads")),
    };
    contents.and_then(|contents| contents.assemble()).map_err(|error| error.at(path.display()))
}
