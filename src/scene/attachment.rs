//! What holds or pulls some of a body's vertices.

use std::path::PathBuf;

use serde::Deserialize;

use super::Key;

/// A pin, a spring or a force on some vertices. It takes those that any of its selections names.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Attachment {
    /// Its name in messages and in the force table.
    pub name: Option<String>,
    /// The vertices between two corners, in the mesh's own coordinates: before `scale`, `rotate` and `translate`.
    #[serde(rename = "box")]
    pub within: Option<[Vec<f64>; 2]>,
    /// The one vertex nearest to a point, in the mesh's own coordinates.
    pub near: Option<Vec<f64>>,
    /// Vertices by index, from zero. Those of a surface are its own, not those of the mesh that fills it.
    pub vertices: Vec<u32>,
    /// A Vega `.bou` list, which counts from one.
    pub file: Option<PathBuf>,
    /// A named vertex set or region of the mesh, or a group of the surface.
    pub set: Option<String>,
    /// Its motion or strength over time.
    pub keys: Vec<Key>,
    /// An earlier pin or spring, by its name, that carries this one's target. Its keys are then within that.
    pub parent: Option<String>,
    /// The point that its keys turn it about, in the mesh's own coordinates; by default the centre of its vertices.
    pub pivot: Option<Vec<f64>>,
    /// Lets a program move a pin that has no keys.
    pub movable: bool,
    /// Makes a pin a roller, which holds its vertices only along these axes of the world, such as `"xz"`.
    pub axes: Option<String>,
    /// The name of a free collider, to which a pin then ties its vertices.
    pub collider: Option<String>,
    /// Of a spring, in N/m over all its vertices, which share it as they would a force; by default one that swings the body's mass at 5 Hz.
    pub stiffness: Option<f64>,
    /// Of a force, in N. Its vertices share it by mass, area or length, as they form a volume, a face or a line.
    pub force: Option<Vec<f64>>,
}
