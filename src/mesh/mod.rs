//! Meshes of triangles and tetrahedra, and the surfaces that are drawn in their place.

mod simplices;
mod surface;
mod topology;

pub(crate) use simplices::FileMaterial;
pub use simplices::Mesh;
pub use surface::Surface;
