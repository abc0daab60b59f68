//! Reads a user's mesh or surface.

use std::path::Path;

use super::formats::Flat;
use super::{Geometry, formats, text};
use crate::Result;
use crate::mesh::Character;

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
    parse_geometry(path, text::read_bytes(path)?)
}

/// Reads a skinned glTF file, with the `clip` of that name. One that has no name goes by its number, from `"0"`.
///
/// # Errors
///
/// [`Error::Input`](crate::Error::Input) as for [`read_geometry`], and if the file has no skin or no such clip. The
/// message lists the clips that it has.
pub fn read_character(path: impl AsRef<Path>, clip: &str) -> Result<Character> {
    let path = path.as_ref();
    parse_character(path, text::read_bytes(path)?, clip)
}

/// As [`read_character`], from the `bytes` of the file.
pub(crate) fn parse_character(path: &Path, bytes: Vec<u8>, clip: &str) -> Result<Character> {
    formats::read_character(path, bytes, clip)
}

/// As [`read_geometry`], from the `bytes` of the file.
pub(crate) fn parse_geometry(path: &Path, bytes: Vec<u8>) -> Result<Geometry> {
    formats::read(path, bytes, Flat::Body)
}

/// As [`read_geometry`], but triangles in one plane stay a surface, where the file has them.
pub(crate) fn read_in_space(path: &Path) -> Result<Geometry> {
    formats::read(path, text::read_bytes(path)?, Flat::Surface)
}
