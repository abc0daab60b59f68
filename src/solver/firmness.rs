//! How stiff contact is, unless the scene says.

use crate::scene::ContactModel;

/// What that follows from, each in N/m.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Firmness {
    pub(super) given: Option<f64>,
    pub(super) model: ContactModel,
    /// Of one cell.
    pub(super) material: f64,
    /// At which ten vertices at half the gap carry the weight.
    pub(super) weight: f64,
    /// At which they stop the body's mass within a few steps; none in a static solve.
    pub(super) inertia: Option<f64>,
}

impl Firmness {
    /// For a material with this `stiffness_factor`.
    pub(super) fn at(&self, stiffness_factor: f64) -> f64 {
        let material = stiffness_factor * self.material;
        let barrier = self.weight.max(self.inertia.unwrap_or(material));
        self.given.unwrap_or(match self.model {
            ContactModel::Barrier => barrier,
            ContactModel::Penalty => 10.0 * material.clamp(barrier, 100.0 * barrier),
        })
    }

    /// The factor on [`Problem::stiffness`](super::Problem::stiffness) in the solve of an instance, which is
    /// [divided](super::Inputs) by its `stiffness_factor`.
    pub(crate) fn share(&self, stiffness_factor: f64) -> f64 {
        self.at(stiffness_factor) / self.at(1.0) / stiffness_factor
    }
}
