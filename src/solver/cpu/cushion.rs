//! A one-sided spring between a collider and a spot of a body. It stands for a dent that the body's basis lacks.

use glam::{DMat3, DVec3};

use super::Rubbing;
use super::touch::{Spot, Touch};
use crate::physics::contact::friction;
use crate::physics::outer;

/// The most cushions of a step.
pub(crate) const MOST_CUSHIONS: usize = 128;

/// Pushes a spot with displacement `u` along `normal`, by `stiffness · max(0, level − normal · u)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cushion {
    pub(crate) spot: Spot,
    pub(crate) part: usize,
    pub(crate) normal: DVec3,
    pub(crate) stiffness: f64,
    pub(crate) level: f64,
    /// The displacement that the spot would have if it stuck to the part, and the largest friction force.
    pub(crate) carried: DVec3,
    pub(crate) limit: f64,
}

impl Cushion {
    /// How far the spot's `displacement` compresses it.
    pub(crate) fn compression(&self, displacement: DVec3) -> f64 {
        (self.level - self.normal.dot(displacement)).max(0.0)
    }

    /// See [`friction`] for `sticking` and `cautious`.
    pub(super) fn touch(&self, displacement: DVec3, sticking: f64, cautious: bool) -> Touch {
        let Self { spot, part, normal, stiffness, limit, .. } = *self;
        let compression = self.compression(displacement);
        let rubbing = Rubbing { motion: displacement - self.carried, normal, limit };
        let (dissipation, drag, friction_hessian) = friction(rubbing.motion, normal, limit, sticking, cautious);
        Touch {
            spot,
            part,
            energy: 0.5 * stiffness * compression * compression + dissipation,
            gradient: drag - stiffness * compression * normal,
            normal_hessian: if compression > 0.0 { stiffness * outer(normal, normal) } else { DMat3::ZERO },
            friction_hessian,
            tilts: Default::default(),
            distance: f64::INFINITY,
            normal,
            stiffness,
            rubbing,
        }
    }
}
