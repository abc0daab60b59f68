//! Tells meshes, materials and pins apart, wherever a body is placed.

use glam::DVec3;

use super::Anchor;
use crate::io;
use crate::mesh::Mesh;
use crate::physics::Elastic;

/// Hashes of what a model is trained for.
#[derive(Clone, Debug)]
pub(crate) struct Fingerprint {
    mesh: String,
    material: String,
    pins: String,
}

impl Fingerprint {
    /// `mesh` is in its own coordinates, and `materials` has the elastic constants and the density of each cell.
    pub(super) fn new(mesh: &Mesh, scale: DVec3, materials: &[(Elastic, f64)], anchors: &[Anchor]) -> Self {
        let coordinates = mesh.vertices.iter().flat_map(|point| (point * scale).to_array());
        let constants = |(m, density): &(Elastic, f64)| [m.law as u8 as f64, m.mu, m.lambda, *density];
        let pin_numbers = |pin: &Anchor| {
            let mark = if pin.is_movable_pin() { -2.0 } else { -1.0 };
            pin.vertices.iter().map(|&vertex| f64::from(vertex)).chain([mark]).collect::<Vec<_>>()
        };
        Self {
            mesh: io::hash(coordinates.chain(mesh.cells.iter().map(|&vertex| f64::from(vertex)))),
            material: io::hash(materials.iter().flat_map(constants)),
            pins: io::hash(anchors.iter().filter(|anchor| anchor.is_pin()).flat_map(pin_numbers)),
        }
    }

    /// For each hash: its key in a model's metadata, what a mismatch means, and the hash.
    pub(crate) fn parts(&self) -> [(&str, &str, &str); 3] {
        [
            ("mesh_fingerprint", "another mesh, or another `scale`, `units` or `order`", &self.mesh),
            ("material_fingerprint", "another material", &self.material),
            ("pins_fingerprint", "other pins", &self.pins),
        ]
    }
}
