//! Ties points to bones, and moves them by linear blend skinning.

use glam::{DMat3, DMat4, DVec3};

use super::motion::BoneMotion;
use crate::mesh::character::Influence;
use crate::mesh::{Character, Embedding, Mesh, Surface};
use crate::{Error, Result};

/// A blend of bones that keeps less than this share of their volume is too flat to be undone.
const LEAST_VOLUME_SHARE: f64 = 0.1;

/// One point on its bones.
#[derive(Clone, Debug)]
pub(crate) struct BoundPoint {
    /// In the bind pose.
    pub(crate) point: DVec3,
    pub(crate) influences: Vec<Influence>,
    /// Takes a direction from the clip's first pose to the bind pose.
    pub(crate) to_bind: DMat3,
}

#[derive(Clone, Debug)]
pub(crate) struct Binding {
    pub(crate) points: Vec<BoundPoint>,
}

impl Binding {
    /// Of the drawn vertices, with the artist's weights. `first_matrices` take points about the `centre`.
    pub(super) fn of_drawn(
        character: &Character,
        embedding: &Embedding,
        centre: DVec3,
        first_matrices: &[DMat4],
    ) -> Self {
        // The embedding has the surface's triangles, over copies of its vertices.
        let mut originals = vec![0; embedding.positions.len()];
        for (&copy, &original) in
            embedding.triangles.as_flattened().iter().zip(character.surface.triangles.as_flattened())
        {
            originals[copy as usize] = original as usize;
        }

        let bind = |original: usize| {
            let influences = character.influences[original].clone();
            let to_bind = unblended(&influences, first_matrices).map_or(DMat3::ZERO, DMat3::from_mat4);
            BoundPoint { point: character.bind_points[original] - centre, influences, to_bind }
        };
        Self { points: originals.into_iter().map(bind).collect() }
    }

    /// Of the vertices of the `mesh` that fills the character's placed `surface`. Each takes the weights of the nearest
    /// point of that, and the place in the bind pose from which they bring it to where it rests.
    pub(super) fn of_mesh(
        character: &Character,
        surface: &Surface,
        mesh: &Mesh,
        first_matrices: &[DMat4],
    ) -> Result<Self> {
        let mut points = Vec::new();
        for (foot, &rest) in surface.feet(&mesh.vertices).iter().zip(&mesh.vertices) {
            let mut influences = foot.influences(&character.influences);
            if unblended(&influences, first_matrices).is_none() {
                let strongest = influences.into_iter().max_by(|a, b| a.weight.total_cmp(&b.weight));
                influences = Vec::from_iter(strongest.map(|influence| Influence { weight: 1.0, ..influence }));
            }
            let to_bind = unblended(&influences, first_matrices).ok_or_else(|| {
                Error::input(format!("the bone at {} has a scale of zero in the clip's first pose", mesh.place(rest)))
            })?;
            let point = to_bind.transform_point3(rest);
            points.push(BoundPoint { point, influences, to_bind: DMat3::from_mat4(to_bind) });
        }
        Ok(Self { points })
    }

    pub(crate) fn displacement(&self, index: usize, motion: &BoneMotion) -> DVec3 {
        let bound = &self.points[index];
        (blend(&bound.influences, &motion.0) * bound.point.extend(1.0)).truncate()
    }

    pub(crate) fn displacements(&self, motion: &BoneMotion) -> Vec<DVec3> {
        (0..self.points.len()).map(|index| self.displacement(index, motion)).collect()
    }

    /// What a `pose` does to the directions at a point.
    pub(crate) fn linear_map(&self, index: usize, pose: &BoneMotion) -> DMat3 {
        let bound = &self.points[index];
        DMat3::IDENTITY + DMat3::from_mat4(blend(&bound.influences, &pose.0)) * bound.to_bind
    }
}

fn blend(influences: &[Influence], matrices: &[DMat4]) -> DMat4 {
    influences.iter().fold(DMat4::ZERO, |sum, influence| sum + matrices[influence.bone] * influence.weight)
}

/// The inverse of a blend of the bones' `matrices`, unless that is nearly flat.
fn unblended(influences: &[Influence], matrices: &[DMat4]) -> Option<DMat4> {
    let blended = blend(influences, matrices);
    let volume_of = |influence: &Influence| influence.weight * matrices[influence.bone].determinant().abs();
    let volume: f64 = influences.iter().map(volume_of).sum();
    (volume > 0.0 && blended.determinant().abs() > LEAST_VOLUME_SHARE * volume).then(|| blended.inverse())
}
