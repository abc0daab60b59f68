//! The Cauchy stress, as it is reported.

use glam::DMat3;

use super::laws::energy_and_stress;
use super::{Elastic, Law};

/// A flatter cell counts as having this share of its volume, so that its stress stays finite.
pub(crate) const LEAST_STRESSED_VOLUME: f64 = 1e-6;

/// `σ = P Fᵀ / |J|` at the displacement gradient `g`, in Pa: `xx`, `yy`, `zz`, `xy`, `yz` and `xz`. The linear law does
/// not tell it from `P`.
pub(crate) fn cauchy(material: &Elastic, g: DMat3, dimension: usize) -> [f64; 6] {
    let f = g + DMat3::IDENTITY;
    let (_, piola) = energy_and_stress(material, g, dimension);
    let volume = f.determinant().abs().max(LEAST_STRESSED_VOLUME);
    let stress = if material.law == Law::Linear { piola } else { piola * f.transpose() * (1.0 / volume) };
    [stress.x_axis.x, stress.y_axis.y, stress.z_axis.z, stress.x_axis.y, stress.y_axis.z, stress.x_axis.z]
}

/// The von Mises equivalent of a [`cauchy`] stress, in Pa.
pub(crate) fn von_mises([xx, yy, zz, xy, yz, xz]: [f64; 6]) -> f64 {
    let of_normals = (xx - yy).powi(2) + (yy - zz).powi(2) + (zz - xx).powi(2);
    let of_shears = xy * xy + yz * yz + xz * xz;
    (0.5 * of_normals + 3.0 * of_shears).sqrt()
}
