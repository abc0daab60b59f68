//! The stiffness part of Rayleigh damping, as Hooke's law on the rate of strain.
//!
//! For small motions it is `β K v`. Unlike that product, it does not slow a spinning body.

use glam::{DMat3, DVec3, Vec3Swizzles};

use super::{Elastic, Law, Tangent, outer};

/// Dissipation and stress at `g`, where `anchor` is the gradient at zero velocity and `viscosity` is `β ∂v/∂x`.
#[inline(always)]
pub(crate) fn energy_and_stress(material: &Elastic, g: DMat3, anchor: DMat3, viscosity: f64) -> (f64, DMat3) {
    let (energy, stress) = material.hooke(material.strain(g) - material.strain(anchor));
    let stress = if material.law == Law::Linear { stress } else { stress + g * stress };
    (viscosity * energy, viscosity * stress)
}

/// Adds the Gauss–Newton Hessian, less its coupling of twist and flip. It is exact where all `σ` are equal.
pub(crate) fn add_tangent(tangent: &mut Tangent, material: &Elastic, sigma: DVec3, viscosity: f64) {
    let (mu, lambda) = (viscosity * material.mu, viscosity * material.lambda);
    let (sum, difference) = (sigma.yzx() + sigma.zxy(), sigma.yzx() - sigma.zxy());
    tangent.scaling += lambda * outer(sigma, sigma) + DMat3::from_diagonal(2.0 * mu * sigma * sigma);
    tangent.flip += 0.5 * mu * sum * sum;
    tangent.twist += 0.5 * mu * difference * difference;
}
