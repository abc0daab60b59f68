//! Knows a mesh again that another platform has made.
//!
//! Platforms round `cbrt` and `exp` differently, so a surface that is filled on two of them can get vertices that differ
//! in their last digits. No hash forgives that, so a sketch has sums of the coordinates, which are compared as numbers.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::io;
use crate::mesh::Mesh;

const SUMS: usize = 8;
/// As a share of the mesh's diagonal. Rounding has moved a sum by 1e-8 of that, and any vertex that moves by more shows.
const TOLERANCE: f64 = 1e-6;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Sketch {
    /// The hash of the cells' corners.
    cells: String,
    diagonal: f64,
    /// Each of all coordinates, with weights of its own between −1 and 1.
    sums: [f64; SUMS],
}

impl Sketch {
    /// Of a `mesh` whose coordinates are multiplied by `scale`.
    pub(super) fn new(mesh: &Mesh, scale: DVec3) -> Self {
        let points = || mesh.vertices.iter().map(|point| point * scale);
        let mut sums = [0.0; SUMS];
        for (index, coordinate) in (0u64..).zip(points().flat_map(|point| point.to_array())) {
            for (sum, byte) in sums.iter_mut().zip(scrambled(index).to_le_bytes()) {
                *sum += coordinate * (f64::from(byte) / 127.5 - 1.0);
            }
        }
        let diagonal = points().fold(DVec3::MIN, DVec3::max).distance(points().fold(DVec3::MAX, DVec3::min));
        Self { cells: io::hash_bytes(mesh.cells.iter().flat_map(|vertex| vertex.to_le_bytes())), diagonal, sums }
    }

    /// As a model's metadata has it.
    pub(crate) fn to_text(&self) -> String {
        serde_json::json!(self).to_string()
    }

    /// Whether `text` is the sketch of the same mesh, but for rounding.
    pub(crate) fn matches(&self, text: &str) -> bool {
        let Ok(other) = serde_json::from_str::<Self>(text) else { return false };
        let is_near = |(ours, theirs): (&f64, f64)| (ours - theirs).abs() <= TOLERANCE * self.diagonal;
        self.cells == other.cells && self.sums.iter().zip(other.sums).all(is_near)
    }
}

/// Eight bytes with no pattern. Model files depend on them, so they come from no crate that might change.
fn scrambled(index: u64) -> u64 {
    let spread = (index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (spread ^ (spread >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mixed ^ (mixed >> 32)
}
