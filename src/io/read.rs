//! Reads a user's mesh or surface.

use std::path::Path;

use super::{formats, text};
use crate::Result;
use crate::mesh::{Mesh, Surface};

/// What a mesh file holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Geometry {
    /// Tetrahedra, or flat triangles, which are a body in 2D.
    Volume(Mesh),
    /// Triangles in space, which need meshing before they can be simulated.
    Surface(Surface),
}

/// Reads a Gmsh, MEDIT, TetGen, Vega, VTK, Abaqus, OBJ, STL, PLY, OFF or glTF file.
///
/// The content tells the format, or else the extension does. Cells of other shapes are split into
/// tetrahedra or triangles, and the result is checked and mended as by [`Mesh::new`].
///
/// # Errors
///
/// [`Error::Input`](crate::Error::Input) with the file, the place and the cause, if the file is
/// unreadable, cut off or inconsistent.
pub fn read_geometry(path: impl AsRef<Path>) -> Result<Geometry> {
    let path = path.as_ref();
    formats::read(path, text::read_bytes(path)?)
}
