//! The warp of one vertex: its seven features, its aligned axes, and modal warping.

use glam::{DVec2, DVec3};

use super::domains::{Domain, Place};
use crate::world::Field;

/// The digression in a circular field, which no cosine can be.
const CIRCULAR: f64 = -2.0;

/// The force field as one domain sees it at rest.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bearing {
    /// The direction of the field, or its axis.
    axis: DVec3,
    /// For a circular field, a point on that axis.
    pivot: Option<DVec3>,
    /// Of the potential over the members.
    range: DVec2,
}

impl Bearing {
    /// `field` is in the domain's axes, with its constant at the domain's centre. The stronger of its parts counts.
    pub(super) fn new(domain: &Domain, field: Field, arms: &[DVec3]) -> Self {
        let Field { constant, angular } = field;
        let across = constant.reject_from(angular).length_squared();
        let is_circular =
            (0.25 * domain.diameter * angular).length_squared() + across > 0.5 * constant.length_squared();
        let pivot = is_circular.then(|| domain.centre + angular.cross(constant) / angular.length_squared());
        let axis = if is_circular { angular } else { constant }.normalize_or_zero();
        let own = Self { axis, pivot, range: DVec2::ZERO };
        let potentials = domain.members.iter().map(|&v| own.potential(arms[v as usize]));
        Self {
            range: potentials.fold(DVec2::new(f64::MAX, f64::MIN), |r, p| DVec2::new(r.x.min(p), r.y.max(p))),
            ..own
        }
    }

    fn potential(&self, arm: DVec3) -> f64 {
        self.pivot.map_or(self.axis.dot(arm), |pivot| self.axis.cross(arm - pivot).length())
    }

    /// Geodesic, potential and digression.
    pub(super) fn context(&self, domain: &Domain, place: &Place, arm: DVec3) -> [f64; 3] {
        let (middle, width) = (0.5 * self.range.element_sum(), self.range.y - self.range.x + 1e-3 * domain.diameter);
        let digression = if self.pivot.is_some() { CIRCULAR } else { self.axis.dot(place.outward) };
        [place.geodesic, 0.5 + (self.potential(arm) - middle) / width, digression]
    }
}

/// A vertex's linear displacement `u`, in diameters of its domain, and its rotation vector `w`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Motion {
    pub(super) u: DVec3,
    pub(super) w: DVec3,
}

impl Motion {
    /// `∫₀¹ exp(τ [w]×) dτ u`
    pub(super) fn modal_warp(self) -> DVec3 {
        let (squared, turned) = (self.w.length_squared(), self.w.cross(self.u));
        let (first, second) = if squared < 0.25 {
            let series = |[a, b, c, d]: [f64; 4]| (1.0 - squared / b * (1.0 - squared / c * (1.0 - squared / d))) / a;
            (series([2.0, 12.0, 30.0, 56.0]), series([6.0, 20.0, 42.0, 72.0]))
        } else {
            let (sine, cosine) = squared.sqrt().sin_cos();
            ((1.0 - cosine) / squared, (1.0 - sine / squared.sqrt()) / squared)
        };
        self.u + first * turned + second * self.w.cross(turned)
    }

    /// The two lengths, and the squared cosine between them, which fades to zero where `w` has no direction.
    pub(super) fn features(self) -> [f64; 3] {
        let (u, w) = (self.u.length_squared(), self.w.length_squared());
        [u.sqrt(), w.sqrt(), self.u.dot(self.w).powi(2) / (u * (w + 0.01 * u) + 1e-30)]
    }

    /// The axes of the network's outputs: along `u`, toward `w`, and across both. They are of second order, and each
    /// shrinks to nothing where it has no direction, so the warp is continuous and leaves small motions linear.
    pub(super) fn axes(self) -> [DVec3; 3] {
        let (size, along) = ((self.u.length_squared() + self.w.length_squared() + 1e-30).sqrt(), self.u.dot(self.w));
        let aside = self.w - self.u * (along / (self.u.length_squared() + 1e-30));
        [size * self.u, along / size * aside, self.w.cross(self.u)]
    }
}
