//! The triangles that are shown for a body or a prop.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DVec2, DVec3, Vec3};

use super::{BodyFrame, StageBody};
use crate::mesh::creases::{CREASE, shading_normals, split_at_creases};
use crate::mesh::{Embedding, Look, Mesh, Surface};

/// Linear colours for bodies that bring none.
const COLORS: [[f32; 3]; 6] = [
    [0.90, 0.27, 0.09],
    [0.06, 0.36, 0.72],
    [0.17, 0.52, 0.17],
    [0.88, 0.58, 0.05],
    [0.42, 0.19, 0.62],
    [0.04, 0.50, 0.48],
];

/// A body's embedded surface if it has one, else its boundary.
pub(crate) struct Skin {
    pub(crate) triangles: Vec<[u32; 3]>,
    /// One a vertex, or none.
    pub(crate) uvs: Vec<DVec2>,
    /// One a triangle.
    pub(crate) triangle_looks: Vec<u32>,
    pub(crate) looks: Vec<Look>,
    source: Source,
}

enum Source {
    /// The vertex of the mesh that each vertex copies.
    Boundary(Vec<u32>),
    Embedded(Arc<Embedding>, Arc<Mesh>),
}

impl Skin {
    /// The skin of each body. With `creased`, a boundary's vertices are split along sharp edges for shading.
    pub(crate) fn of_bodies(bodies: &[StageBody], creased: bool) -> Vec<Self> {
        let skin = |(body, &color): (&StageBody, &[f32; 3])| {
            let plain = plain_look(&body.name, color);
            match body.embedding.as_ref().filter(|embedding| !embedding.triangles.is_empty()) {
                Some(embedding) => Self::embedded(embedding, &body.mesh, plain),
                None => Self::boundary(&body.mesh.vertices, &body.mesh.surface_triangles(), creased, plain),
            }
        };
        bodies.iter().zip(COLORS.iter().cycle()).map(skin).collect()
    }

    /// The skin of a prop, with its positions and normals.
    pub(crate) fn of_prop(surface: &Surface) -> (Self, Vec<DVec3>, Vec<Vec3>) {
        let skin = Self::boundary(&surface.vertices, &surface.triangles, true, plain_look("prop", [0.36, 0.40, 0.46]));
        let (positions, normals) = skin.pose(&BodyFrame::new(surface.vertices().to_vec()));
        (skin, positions, normals)
    }

    fn boundary(vertices: &[DVec3], triangles: &[[u32; 3]], creased: bool, look: Look) -> Self {
        let crease = if creased { CREASE } else { std::f64::consts::PI };
        let (originals, triangles) = split_at_creases(vertices, triangles, crease);
        let triangle_looks = vec![0; triangles.len()];
        Self { triangles, uvs: Vec::new(), triangle_looks, looks: vec![look], source: Source::Boundary(originals) }
    }

    fn embedded(embedding: &Arc<Embedding>, mesh: &Arc<Mesh>, plain: Look) -> Self {
        let mut looks = embedding.looks.clone();
        let mut triangle_looks = embedding.triangle_looks.clone();
        if triangle_looks.is_empty() {
            (looks, triangle_looks) = (vec![plain], vec![0; embedding.triangles.len()]);
        }
        if embedding.uvs.is_empty() {
            looks.iter_mut().for_each(|look| look.texture = None);
        }
        let source = Source::Embedded(embedding.clone(), mesh.clone());
        Self { triangles: embedding.triangles.clone(), uvs: embedding.uvs.clone(), triangle_looks, looks, source }
    }

    pub(crate) fn is_embedded(&self) -> bool {
        matches!(self.source, Source::Embedded(..))
    }

    pub(crate) fn embedding(&self) -> Option<&Arc<Embedding>> {
        match &self.source {
            Source::Boundary(_) => None,
            Source::Embedded(embedding, _) => Some(embedding),
        }
    }

    /// For a boundary, the vertex of the mesh that each vertex copies.
    pub(crate) fn originals(&self) -> Option<&[u32]> {
        match &self.source {
            Source::Boundary(originals) => Some(originals),
            Source::Embedded(..) => None,
        }
    }

    pub(crate) fn vertex_count(&self) -> usize {
        match &self.source {
            Source::Boundary(originals) => originals.len(),
            Source::Embedded(embedding, _) => embedding.positions.len(),
        }
    }

    /// The triangles of each look that is used.
    pub(crate) fn by_look(&self) -> BTreeMap<usize, Vec<[u32; 3]>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (&look, &triangle) in self.triangle_looks.iter().zip(&self.triangles) {
            groups.entry(look as usize).or_default().push(triangle);
        }
        groups
    }

    /// Carries a vector at each vertex of the mesh over to the skin's vertices.
    pub(crate) fn interpolate(&self, values: &[[f64; 3]]) -> Vec<DVec3> {
        match &self.source {
            Source::Boundary(originals) => originals.iter().map(|&v| values[v as usize].into()).collect(),
            Source::Embedded(embedding, mesh) => embedding.interpolate(mesh, values),
        }
    }

    /// Positions and unit normals in `frame`.
    pub(crate) fn pose(&self, frame: &BodyFrame) -> (Vec<DVec3>, Vec<Vec3>) {
        if let Some((positions, normals)) = frame.surface.as_ref().filter(|_| self.is_embedded()) {
            let positions = positions.iter().map(|&p| Vec3::from(p).as_dvec3()).collect();
            return (positions, normals.iter().map(|&n| Vec3::from(n).normalize_or(Vec3::Z)).collect());
        }
        let positions = self.interpolate(&frame.positions);
        let normals = shading_normals(&positions, &self.triangles).iter().map(|n| n.as_vec3()).collect();
        (positions, normals)
    }
}

pub(super) fn plain_look(name: &str, [r, g, b]: [f32; 3]) -> Look {
    Look { name: name.into(), color: [r, g, b, 1.0], metallic: 0.0, roughness: 0.55, texture: None }
}

/// `png` or `jpeg`, by the first bytes of an image file.
pub(crate) fn image_format(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => Some("png"),
        [0xff, 0xd8, 0xff, ..] => Some("jpeg"),
        _ => None,
    }
}
