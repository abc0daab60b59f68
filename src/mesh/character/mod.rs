//! A skinned surface with one clip, as an artist has made them.

mod channel;
mod skeleton;
mod weights;

pub(crate) use channel::{Channel, Interpolation, Property};
pub(crate) use skeleton::{Bone, Joint, Skeleton};
pub(crate) use weights::Influence;

use glam::DVec3;

use super::Surface;

/// A surface that bones move by linear blend skinning, and the clip that moves the bones.
#[derive(Clone, Debug)]
pub struct Character {
    /// In the clip's first pose.
    pub(crate) surface: Surface,
    pub(crate) skeleton: Skeleton,
    /// For each vertex of the surface: its place in the bind pose, and the bones that carry it.
    pub(crate) bind_points: Vec<DVec3>,
    pub(crate) influences: Vec<Vec<Influence>>,
    /// What of the clip was passed over.
    pub(crate) warnings: Vec<String>,
}

impl Character {
    /// Its surface in the clip's first pose.
    pub fn surface(&self) -> &Surface {
        &self.surface
    }

    /// The seconds from the clip's first key to its last.
    pub fn duration(&self) -> f64 {
        self.skeleton.duration()
    }
}
