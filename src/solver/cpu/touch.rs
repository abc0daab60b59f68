//! What one pair of a body and a collider adds to the energy.

use glam::{DMat3, DVec3};

use super::Rubbing;

/// A point of a body: a weighted sum of the corners of one facet, which may repeat.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spot {
    pub(crate) vertices: [u32; 3],
    pub(crate) weights: [f64; 3],
}

impl Spot {
    pub(crate) fn vertex(vertex: usize) -> Self {
        Self { vertices: [vertex as u32; 3], weights: [1.0, 0.0, 0.0] }
    }

    /// Each vertex that has weight, with that weight.
    pub(crate) fn corners(self) -> impl Iterator<Item = (usize, f64)> + Clone {
        let all = self.vertices.into_iter().zip(self.weights);
        all.filter(|&(_, weight)| weight != 0.0).map(|(vertex, weight)| (vertex as usize, weight))
    }

    /// The value here of a vector that is given at vertices.
    pub(crate) fn blend(self, at_vertex: impl Fn(usize) -> DVec3) -> DVec3 {
        self.corners().map(|(vertex, weight)| weight * at_vertex(vertex)).sum()
    }
}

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
