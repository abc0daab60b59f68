//! Changes of the bones' matrices. Skinning is linear in them, so they add as displacements do.

use glam::{DMat3, DMat4};

use crate::physics::double_dot;

/// For each bone, the matrix that takes a point of the bind pose to its displacement. The last row is zero.
#[derive(Clone, Debug, Default)]
pub(crate) struct BoneMotion(pub(crate) Vec<DMat4>);

impl BoneMotion {
    /// That which takes the bones `from` some matrices `to` others.
    pub(super) fn between(from: &[DMat4], to: &[DMat4]) -> Self {
        Self(from.iter().zip(to).map(|(&from, &to)| to - from).collect())
    }

    pub(crate) fn scaled(&self, factor: f64) -> Self {
        Self(self.0.iter().map(|&matrix| matrix * factor).collect())
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        Self::between(&other.0, &self.0)
    }

    /// A bound on how far it takes a point within `radius` of the origin.
    pub(super) fn reach(&self, radius: f64) -> f64 {
        let of_bone = |&matrix: &DMat4| {
            let linear = DMat3::from_mat4(matrix);
            matrix.w_axis.length() + radius * double_dot(linear, linear).sqrt()
        };
        self.0.iter().map(of_bone).fold(0.0, f64::max)
    }
}
