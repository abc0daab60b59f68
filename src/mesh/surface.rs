//! A triangle surface with its looks.

use std::collections::BTreeMap;

use glam::{DVec2, DVec3};

/// Triangles in space, as a modelling tool saves them: maybe open, in parts, or split at seams.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Surface {
    pub(crate) vertices: Vec<DVec3>,
    pub(crate) triangles: Vec<[u32; 3]>,
    /// Three a triangle, one for each corner; empty if the file has none.
    pub(crate) normals: Vec<DVec3>,
    /// Three a triangle, with the origin at the image's top left as in glTF; empty if the file has none.
    pub(crate) uvs: Vec<DVec2>,
    /// For each triangle an index into `looks`; empty if the file has no materials.
    pub(crate) triangle_looks: Vec<u32>,
    pub(crate) looks: Vec<Look>,
    /// Named sets of triangles, and of vertices. Each is sorted.
    pub(crate) groups: BTreeMap<String, Vec<u32>>,
    pub(crate) vertex_sets: BTreeMap<String, Vec<u32>>,
    /// What was passed over on the way in.
    pub(crate) warnings: Vec<String>,
}

/// A render material, in glTF's metallic-roughness terms.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Look {
    pub(crate) name: String,
    /// Linear RGBA.
    pub(crate) color: [f32; 4],
    pub(crate) metallic: f32,
    pub(crate) roughness: f32,
    /// The bytes of a PNG or JPEG file that multiplies `color`.
    pub(crate) texture: Option<Vec<u8>>,
}

impl Surface {
    /// Positions, in the order of the file.
    pub fn vertices(&self) -> &[[f64; 3]] {
        bytemuck::cast_slice(&self.vertices)
    }

    /// The vertex indices of each triangle.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// The names of its groups of triangles and of its sets of vertices, each with its number of members. A scene's `set`
    /// selects by them.
    pub fn sets(&self) -> impl Iterator<Item = (&str, usize)> {
        self.groups.iter().chain(&self.vertex_sets).map(|(name, members)| (name.as_str(), members.len()))
    }
}
