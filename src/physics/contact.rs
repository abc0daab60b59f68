//! The energies of one vertex against one collider (Li et al. 2020).

use glam::{DMat3, DVec3};
use serde::Deserialize;

use super::outer;

/// How a collider pushes back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ContactModel {
    /// A log barrier with bounded steps: no part of a surface ends a step inside a collider, or passes through one.
    #[default]
    Barrier,
    /// A smooth spring that lets vertices sink in a little. It needs fewer iterations.
    Penalty,
}

impl ContactModel {
    /// The distance at which to take the normal force that friction lags behind. A barrier that was left closed, in a
    /// step that did not converge, says nothing about the force.
    pub(crate) fn pressed(self, distance: f64, gap: f64) -> f64 {
        if self == Self::Barrier { distance.max(CLOSED * gap) } else { distance }
    }
}

/// Below this share of the gap, single precision cannot tell a distance from zero.
pub(crate) const LEAST_GAP: f64 = 1e-3;
/// Below this share of the gap the barrier goes on as a parabola, so that Newton's method may pass through colliders
/// and find all contacts at once. The solver stiffens it until no vertex ends there.
pub(crate) const CLOSED: f64 = 0.2;

/// The factor on the stiffness that would move a vertex from the share `x` of the gap to twice [`CLOSED`].
pub(crate) fn stiffening(x: f64) -> f64 {
    let force = |x: f64| normal_energy(ContactModel::Barrier, x, 1.0, 1.0)[1];
    (force(x) / force(2.0 * CLOSED)).min(30.0)
}

/// Energy at `distance`, in J, with its first and second derivative. `stiffness` is in N/m.
///
/// The barrier is `−k (d − d̂)² ln(d/d̂)` within the `gap` `d̂`. The penalty's stiffness grows evenly from zero at the
/// surface to `k` at a depth of `d̂`, so that its energy has two continuous derivatives.
pub(crate) fn normal_energy(model: ContactModel, distance: f64, gap: f64, stiffness: f64) -> [f64; 3] {
    let x = distance / gap;
    let [energy, slope, curvature] = match model {
        ContactModel::Barrier => return barrier_energy(distance, gap, stiffness, CLOSED),
        ContactModel::Penalty if x < -1.0 => [0.5 * x * (x + 1.0) + 1.0 / 6.0, x + 0.5, 1.0],
        ContactModel::Penalty if x < 0.0 => [-x * x * x / 6.0, -0.5 * x * x, -x],
        ContactModel::Penalty => [0.0; 3],
    };
    [stiffness * gap * gap * energy, stiffness * gap * slope, stiffness * curvature]
}

/// The barrier of [`normal_energy`], which goes on as a parabola below the share `closed` of the gap.
pub(crate) fn barrier_energy(distance: f64, gap: f64, stiffness: f64, closed: f64) -> [f64; 3] {
    let share = distance / gap;
    if share >= 1.0 {
        return [0.0; 3];
    }
    let x = share.max(closed);
    let beyond = share - x;
    let y = 1.0 - x;
    let log = x.ln();
    let slope = y * (2.0 * log - y / x);
    let curvature = y / x * (4.0 + y / x) - 2.0 * log;
    let energy = (slope + 0.5 * curvature * beyond) * beyond - y * y * log;
    [stiffness * gap * gap * energy, stiffness * gap * (slope + curvature * beyond), stiffness * curvature]
}

/// Smoothed Coulomb friction of a vertex that has moved by `motion` relative to the collider: dissipation, gradient
/// and Hessian. The force rises to `limit` as the slip across `normal` reaches `sticking`.
///
/// While sliding, the exact Hessian has no curvature along the slip, so Newton's method overshoots a stop. A
/// `cautious` one has the curvature of the secant there.
pub(crate) fn friction(motion: DVec3, normal: DVec3, limit: f64, sticking: f64, cautious: bool) -> (f64, DVec3, DMat3) {
    let slip = motion - normal * normal.dot(motion);
    let x = slip.length() / sticking;
    // The force is `limit · f(x)` with f = 2x − x², and 1 beyond; `secant` is f/x.
    let (energy, secant, curvature) =
        if x < 1.0 { (x * x * (1.0 - x / 3.0), 2.0 - x, 2.0 - 2.0 * x) } else { (x - 1.0 / 3.0, 1.0 / x, 0.0) };
    let (along, scale) = (slip.normalize_or_zero(), limit / sticking);
    let softening = if cautious { 0.0 } else { secant - curvature };
    let hessian = secant * (DMat3::IDENTITY - outer(normal, normal)) - softening * outer(along, along);
    (limit * sticking * energy, scale * secant * slip, scale * hessian)
}
