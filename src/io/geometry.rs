//! The result of reading a mesh file.

use crate::mesh::{Mesh, Surface};

/// What a mesh file holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Geometry {
    /// Tetrahedra, or flat triangles, which are a body in 2D.
    Volume(Mesh),
    /// Triangles in space, which need meshing before they can be simulated.
    Surface(Surface),
}
