//! Where a rigid thing is.

use glam::{DQuat, DVec3};

/// A rotation followed by a translation. In 2D, `z` is zero and the rotation is about `z`.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
pub struct Pose {
    pub(crate) position: DVec3,
    pub(crate) rotation: DQuat,
}

impl Pose {
    /// At `position`, not turned.
    pub fn at(position: [f64; 3]) -> Self {
        Self { position: position.into(), rotation: DQuat::IDENTITY }
    }

    /// The same place, with the orientation of the quaternion `[x, y, z, w]`.
    pub fn with_rotation(self, quaternion: [f64; 4]) -> Self {
        Self { rotation: DQuat::from_array(quaternion).normalize(), ..self }
    }

    /// The translation.
    pub fn position(&self) -> [f64; 3] {
        self.position.into()
    }

    /// The orientation as a unit quaternion `[x, y, z, w]`.
    pub fn rotation(&self) -> [f64; 4] {
        self.rotation.to_array()
    }

    pub(crate) fn to_world(self, local: DVec3) -> DVec3 {
        self.position + self.rotation * local
    }

    pub(crate) fn to_local(self, world: DVec3) -> DVec3 {
        self.rotation.conjugate() * (world - self.position)
    }

    /// The pose of the world within this one.
    pub(crate) fn inverse(self) -> Self {
        Self { position: self.to_local(DVec3::ZERO), rotation: self.rotation.conjugate() }
    }

    /// The world pose of something that has pose `inner` within this one.
    pub(crate) fn holding(self, inner: Self) -> Self {
        Self { position: self.to_world(inner.position), rotation: self.rotation * inner.rotation }
    }
}
