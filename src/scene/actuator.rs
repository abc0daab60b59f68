//! What drives a body from within: pressure on its faces, and cables through it.

use std::path::PathBuf;

use serde::Deserialize;

use super::{Attachment, Key};

/// A pressure that follows some faces. It takes a closed `cavity`, or what its selections cover of the boundary.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Pressure {
    /// Its name in messages, calls and the force table.
    pub name: Option<String>,
    /// A closed cavity within the body, counted from 1 by falling volume.
    pub cavity: Option<usize>,
    /// What lies between two corners, in the mesh's own coordinates.
    #[serde(rename = "box")]
    pub within: Option<[Vec<f64>; 2]>,
    /// Vertices by index, from zero.
    pub vertices: Vec<u32>,
    /// A Vega `.bou` list, which counts from one.
    pub file: Option<PathBuf>,
    /// A named vertex set or region of the mesh, or a group of the surface.
    pub set: Option<String>,
    /// In Pa, into the solid. Below zero it sucks.
    pub pressure: Option<f64>,
    /// Its `strength` over time.
    pub keys: Vec<Key>,
}

impl Pressure {
    /// The vertices that it names, if it names any.
    pub(crate) fn selection(&self) -> Option<Attachment> {
        let is_given = self.within.is_some() || !self.vertices.is_empty() || self.file.is_some() || self.set.is_some();
        is_given.then(|| Attachment {
            within: self.within.clone(),
            vertices: self.vertices.clone(),
            file: self.file.clone(),
            set: self.set.clone(),
            ..Attachment::default()
        })
    }
}

/// A cable that is drawn in at its first point, slides through the next ones, and is tied to the last.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Cable {
    /// Its name in messages, calls and the force table.
    pub name: Option<String>,
    /// Two or more points within the body, in the mesh's own coordinates.
    pub points: Vec<Vec<f64>>,
    /// In N.
    pub tension: Option<f64>,
    /// In place of `tension`: the length that is drawn in, in m.
    pub shorten: Option<f64>,
    /// Of a cable with `shorten`, in N/m; by default far more than the body's.
    pub stiffness: Option<f64>,
    /// Its `strength` over time.
    pub keys: Vec<Key>,
}
