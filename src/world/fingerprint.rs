//! Tells meshes, materials and pins apart, wherever a body is placed.

use std::collections::BTreeMap;

use glam::{DMat3, DVec3};

use super::form::Placement;
use super::sketch::Sketch;
use super::{Anchor, Rig};
use crate::io;
use crate::mesh::Mesh;
use crate::physics::Elastic;

/// Hashes of what a model is trained for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fingerprint {
    mesh: String,
    material: String,
    pins: String,
    /// Stands in for the hash of the mesh where that differs only by rounding.
    sketch: Sketch,
}

impl Fingerprint {
    const MESH_KEY: &str = "mesh_fingerprint";
    const SKETCH_KEY: &str = "mesh_sketch";

    /// `mesh` is in its own coordinates, and `materials` has the elastic constants and the density of each cell.
    pub(super) fn new(
        mesh: &Mesh,
        placement: &Placement,
        materials: &[(Elastic, f64)],
        anchors: &[Anchor],
        rig: Option<&Rig>,
    ) -> Self {
        let coordinates = mesh.vertices.iter().flat_map(|point| (point * placement.scale).to_array());
        let constants = |(m, density): &(Elastic, f64)| [m.law as u8 as f64, m.mu, m.lambda, *density];
        let pin_numbers = |pin: &Anchor| {
            let mut numbers: Vec<f64> = pin.vertices.iter().map(|&vertex| f64::from(vertex)).collect();
            numbers.push(if pin.can_move() { -2.0 } else { -1.0 });
            if pin.is_roller() {
                numbers.extend(axes_in_body(pin.axes(), placement));
            }
            numbers
        };
        let of_pins = anchors.iter().filter(|anchor| anchor.is_pin() || anchor.is_roller()).flat_map(pin_numbers);
        Self {
            mesh: io::hash(coordinates.chain(mesh.cells.iter().map(|&vertex| f64::from(vertex)))),
            material: io::hash(materials.iter().flat_map(constants)),
            pins: io::hash(of_pins.chain(rig.into_iter().flat_map(Rig::numbers))),
            sketch: Sketch::new(mesh, placement.scale),
        }
    }

    /// For each hash: its key in a model's metadata, what a mismatch means, and the hash.
    pub(crate) fn parts(&self) -> [(&str, &str, &str); 3] {
        [
            (Self::MESH_KEY, "another mesh, or another `scale`, `units` or `order`", &self.mesh),
            ("material_fingerprint", "another material", &self.material),
            ("pins_fingerprint", "other pins, or another clip", &self.pins),
        ]
    }

    /// All that a model keeps of it in its metadata.
    pub(crate) fn to_metadata(&self) -> impl Iterator<Item = (&str, String)> {
        let hashes = self.parts().map(|(key, _, hash)| (key, hash.to_owned()));
        hashes.into_iter().chain([(Self::SKETCH_KEY, self.sketch.to_text())])
    }

    /// What else a model with this `metadata` was trained for, unless it was for this body.
    pub(crate) fn mismatch(&self, metadata: &BTreeMap<String, String>) -> Option<&str> {
        let is_same_shape = metadata.get(Self::SKETCH_KEY).is_some_and(|text| self.sketch.matches(text));
        let agrees = |key: &str, hash: &str| {
            metadata.get(key).is_some_and(|saved| saved == hash || (key == Self::MESH_KEY && is_same_shape))
        };
        self.parts().into_iter().find(|(key, _, hash)| !agrees(key, hash)).map(|(_, meaning, _)| meaning)
    }
}

/// The projection on a roller's `axes` in the body's own, in whole thousandths so that no rounding shows.
fn axes_in_body(axes: DVec3, placement: &Placement) -> [f64; 9] {
    let to_world = DMat3::from_quat(placement.rotation);
    let projection = to_world.transpose() * DMat3::from_diagonal(axes) * to_world;
    projection.to_cols_array().map(|entry| f64::from((1000.0 * entry).round() as i32))
}
