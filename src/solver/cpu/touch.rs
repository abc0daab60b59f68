//! What one pair of a body and a collider adds to the energy.

use glam::{DMat3, DVec3};

use super::Rubbing;
use crate::physics::contact::friction;
use crate::physics::outer;
use crate::solver::{Cushion, Spot};

/// A pair's energy and its derivatives by the position of its spot, in the world's axes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Touch {
    pub(super) spot: Spot,
    pub(super) part: usize,
    pub(super) energy: f64,
    pub(super) gradient: DVec3,
    /// Of the normal force alone, without the collider's curvature, so that it is positive semi-definite.
    pub(super) normal_hessian: DMat3,
    pub(super) friction_hessian: DMat3,
    /// The point that touches a ball slides as the face tilts, which curves the distance. For each of two directions
    /// these are weights `r` on the corners, with the root of the ball's radius in them, such that a normal force `f`
    /// adds `f (Σ rᵢ normal)(Σ rᵢ normal)ᵀ` to the Hessian.
    pub(super) tilts: [[f64; 3]; 2],
    /// Infinite for a pair that has only friction, or that cannot act from where it is.
    pub(super) distance: f64,
    pub(super) normal: DVec3,
    /// With the distance, these are what the energy is made of: the stiffness of its normal part, and its friction.
    pub(super) stiffness: f64,
    pub(super) rubbing: Rubbing,
}

impl Touch {
    /// With its spot at a `displacement`. See [`friction`] for `sticking` and `cautious`.
    pub(super) fn of_cushion(cushion: &Cushion, displacement: DVec3, sticking: f64, cautious: bool) -> Self {
        let Cushion { spot, part, normal, stiffness, carried, limit, .. } = *cushion;
        let compression = cushion.compression(displacement);
        let rubbing = Rubbing { motion: displacement - carried, normal, limit };
        let (dissipation, drag, friction_hessian) = friction(rubbing.motion, normal, limit, sticking, cautious);
        Self {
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
