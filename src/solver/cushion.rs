//! A one-sided spring between a collider and a spot of a body. It stands for a dent that the body's basis lacks.

use glam::DVec3;

use super::Spot;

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
}
