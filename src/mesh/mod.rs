//! Meshes of triangles and tetrahedra, and the surfaces that are drawn in their place.

mod beneath;
mod branches;
mod build;
pub(crate) mod character;
mod closure;
mod cluster;
pub(crate) mod creases;
mod embedding;
mod facets;
mod hand;
mod meshing;
mod overlaps;
mod partition;
pub(crate) mod quadratic;
mod quality;
mod region_numbers;
mod repeats;
mod robots;
mod shapes;
mod simplices;
#[cfg(feature = "tools")]
mod subdivision;
mod surface;
mod topology;
mod tree;

pub(crate) use beneath::{PartFinder, SurfacePart};
pub(crate) use build::check_coordinates;
pub use character::Character;
pub use closure::Closure;
pub(crate) use closure::first_at_same_position;
pub(crate) use cluster::cluster;
pub use embedding::Embedding;
pub use meshing::{DEFAULT_CELLS, tetrahedralize, tetrahedralize_uniformly};
pub(crate) use meshing::{contour, signed_distance};
pub(crate) use partition::Partition;
pub use quality::Quality;
pub use shapes::Shape;
pub(crate) use simplices::FileMaterial;
pub use simplices::Mesh;
pub(crate) use surface::Look;
pub use surface::Surface;
pub(crate) use topology::Incidence;
pub(crate) use tree::Bounds;
