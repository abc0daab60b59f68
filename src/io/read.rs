//! Reads a user's mesh or surface.

use std::path::Path;

use super::formats::Flat;
use super::{Geometry, formats, text};
use crate::Result;

/// Reads a Gmsh, MEDIT, TetGen, Vega, VTK, Abaqus, OBJ, STL, PLY, OFF, glTF or MuJoCo file.
///
/// The content tells the format, or else the extension does. Cells of other shapes are split into
/// tetrahedra or triangles, and the result is checked and mended as by [`Mesh::new`](crate::mesh::Mesh::new).
///
/// # Errors
///
/// [`Error::Input`](crate::Error::Input) with the file, the place and the cause, if the file is
/// unreadable, cut off or inconsistent.
pub fn read_geometry(path: impl AsRef<Path>) -> Result<Geometry> {
    let path = path.as_ref();
    formats::read(path, text::read_bytes(path)?, Flat::Body)
}

/// As [`read_geometry`], but triangles in one plane stay a surface, where the file has them.
pub(crate) fn read_in_space(path: &Path) -> Result<Geometry> {
    formats::read(path, text::read_bytes(path)?, Flat::Surface)
}
