//! The warp of one vertex: its features, the axes of the network's outputs, and modal warping.

use glam::{DMat3, DVec2, DVec3};

use super::domains::{Domain, Place};
use crate::physics::double_dot;
use crate::world::Field;

/// The digression in a circular field, which no cosine can be.
const CIRCULAR: f64 = -2.0;
/// A chord shorter than this share of its domain has no direction to speak of.
pub(super) const SHORT_CHORD: f64 = 0.02;
/// At this strain a vertex keeps half of its rotation.
pub(super) const DENT_STRAIN: f64 = 0.18;
/// Keeps a ratio of two squares finite at rest.
const TINY: f64 = 1e-30;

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

    #[inline(always)]
    fn potential(&self, arm: DVec3) -> f64 {
        self.pivot.map_or(self.axis.dot(arm), |pivot| self.axis.cross(arm - pivot).length())
    }

    /// Potential and digression.
    #[inline(always)]
    pub(super) fn context(&self, domain: &Domain, place: &Place, arm: DVec3) -> [f64; 2] {
        let middle = 0.5 * self.range.element_sum();
        let width = self.range.y - self.range.x + 1e-3 * domain.diameter;
        let digression = if self.pivot.is_some() { CIRCULAR } else { self.axis.dot(place.outward) };
        [0.5 + (self.potential(arm) - middle) / width, digression]
    }
}

/// Half the curl.
#[inline(always)]
pub(super) fn rotation_vector(gradient: DMat3) -> DVec3 {
    let DMat3 { x_axis, y_axis, z_axis } = gradient;
    0.5 * DVec3::new(y_axis.z - z_axis.y, z_axis.x - x_axis.z, x_axis.y - y_axis.x)
}

/// The share of a vertex's rotation that counts. In a limb that bends the strain is small, and that is all of it. In a
/// dent the rotation comes with as much strain and differs from vertex to vertex, so a warp would tear the surface.
#[inline(always)]
pub(super) fn bending_share(gradient: DMat3) -> f64 {
    let strain = 0.5 * (gradient + gradient.transpose());
    let squared_ratio = double_dot(strain, strain) / DENT_STRAIN.powi(2);
    1.0 / (1.0 + squared_ratio * squared_ratio)
}

/// How a vertex has moved within its domain, in the linear solve. Lengths are in diameters of the domain.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Motion {
    /// Its displacement, and its rotation vector.
    pub(super) u: DVec3,
    pub(super) w: DVec3,
    /// To the vertex at rest, from the nearest vertex of the domain's interface, and how that has changed.
    pub(super) chord: DVec3,
    pub(super) chord_change: DVec3,
    /// Its [`bending_share`], which `w` already has in it.
    pub(super) bending: f64,
}

impl Motion {
    /// `∫₀¹ exp(τ [w]×) dτ u`, which is never longer than `u`.
    #[inline(always)]
    pub(super) fn modal_warp(self) -> DVec3 {
        let (squared, turned) = (self.w.length_squared(), self.w.cross(self.u));
        let (first, second) = if squared < 0.25 {
            let term = |divisor: f64, rest: f64| 1.0 - squared * (1.0 / divisor) * rest;
            (0.5 * term(12.0, term(30.0, term(56.0, 1.0))), term(20.0, term(42.0, term(72.0, 1.0))) * (1.0 / 6.0))
        } else {
            let (sine, cosine) = squared.sqrt().sin_cos();
            ((1.0 - cosine) / squared, (1.0 - sine / squared.sqrt()) / squared)
        };
        self.u + first * turned + second * self.w.cross(turned)
    }

    /// The paper's features: the two lengths, and the squared cosine between them, which fades to zero where `w` has no
    /// direction.
    #[inline(always)]
    pub(super) fn features(self) -> [f64; 3] {
        let (u, w) = (self.u.length_squared(), self.w.length_squared());
        [u.sqrt(), w.sqrt(), self.u.dot(self.w).powi(2) / (u * (w + 0.01 * u) + TINY)]
    }

    /// The chord over its squared length, which turns its change into a rotation and a stretch of the chord.
    #[inline(always)]
    fn inverse_chord(self) -> DVec3 {
        self.chord * (self.bending / (self.chord.length_squared() + SHORT_CHORD * SHORT_CHORD))
    }

    /// What tells where along the way the body bends, whatever its shape: of the vertex's rotation and the chord's
    /// together, the share that is the vertex's, their product, the twist about the chord, and the chord's stretch.
    #[inline(always)]
    pub(super) fn chord_features(self) -> [f64; 4] {
        let inverse_chord = self.inverse_chord();
        let lean = inverse_chord.cross(self.chord_change);
        let stretch = inverse_chord.dot(self.chord_change);
        let twist = self.w.dot(self.chord) * self.w.dot(inverse_chord);
        let per_whole = 1.0 / (self.w.length_squared() + lean.length_squared() + stretch * stretch + TINY);
        [self.w.length_squared(), self.w.dot(lean), twist, stretch * stretch.abs()].map(|part| part * per_whole)
    }

    /// The axes of the network's outputs: `u` turned as the vertex is, and the chord's change turned as the chord is
    /// and shortened. They are of second and third order, so the warp is continuous and leaves small motions linear.
    #[inline(always)]
    pub(super) fn axes(self) -> [DVec3; 3] {
        let lean = self.inverse_chord().cross(self.chord_change);
        let squared_turn = self.w.length_squared() + lean.length_squared();
        [self.w.cross(self.u), lean.cross(self.chord_change), squared_turn * self.chord_change]
    }

    /// Those of a network of format 1: along `u`, toward `w`, and across both.
    pub(super) fn aligned_axes(self) -> [DVec3; 3] {
        let (size, along) = ((self.u.length_squared() + self.w.length_squared() + TINY).sqrt(), self.u.dot(self.w));
        let aside = self.w - self.u * (along / (self.u.length_squared() + TINY));
        [size * self.u, along / size * aside, self.w.cross(self.u)]
    }
}
