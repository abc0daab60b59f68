//! The volume of a collider, and how that is spread.

use std::f64::consts::PI;

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::Part;
use super::hull::Hull;
use crate::Result;
use crate::mesh::{Bounds, Surface, signed_distance};
use crate::physics::{Pose, Primitive, outer};

/// Where parts overlap, that is measured on a grid with so many points a side.
const OVERLAP_SAMPLES: usize = 40;
/// A mesh of several shells is measured at so many points of its box.
const SHELL_SAMPLES: usize = 400_000;
/// The root of `x⁴ = x + 1`. Steps by its inverse powers fill a cube evenly.
const EVEN_RATIO: f64 = 1.220_744_084_605_759_5;

/// `∫ 1`, `∫ x` and `∫ x xᵀ` over a volume or a mass.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moments {
    pub(super) total: f64,
    pub(super) first: DVec3,
    pub(super) second: DMat3,
}

impl Moments {
    pub(super) const ZERO: Self = Self { total: 0.0, first: DVec3::ZERO, second: DMat3::ZERO };

    /// Of the union of some `parts`, which have these `hulls`, in their collider's frame.
    pub(super) fn of_parts(parts: &[Part], hulls: &[Hull], dimension: usize) -> Result<Self> {
        let mut sum = Self::ZERO;
        for (index, (part, hull)) in parts.iter().zip(hulls).enumerate() {
            let overlap = Self::of_overlap(part, hull, &parts[..index], dimension);
            let whole = match part.surface.as_deref().filter(|surface| surface.closure().parts > 1) {
                Some(shells) => Self::of_shells(shells)?,
                None => Self::of_shape(part, hull, dimension),
            };
            sum = sum.plus(whole.plus(overlap, -1.0).placed(part.pose), 1.0);
        }
        Ok(sum)
    }

    /// Of a unit at one `point`.
    pub(super) fn of_point(point: DVec3) -> Self {
        Self { total: 1.0, first: point, second: outer(point, point) }
    }

    pub(super) fn plus(self, other: Self, factor: f64) -> Self {
        Self {
            total: self.total + factor * other.total,
            first: self.first + factor * other.first,
            second: self.second + factor * other.second,
        }
    }

    pub(super) fn centre(&self) -> DVec3 {
        self.first / self.total
    }

    /// `∫ x xᵀ` with `x` measured from the centre.
    pub(super) fn spread(&self) -> DMat3 {
        self.second - outer(self.first, self.centre())
    }

    fn placed(self, pose: Pose) -> Self {
        let rotation = DMat3::from_quat(pose.rotation);
        let first = rotation * self.first;
        let mixed = outer(first, pose.position) + outer(pose.position, first);
        let turned = Self { total: 0.0, first, second: rotation * self.second * rotation.transpose() + mixed };
        turned.plus(Self::of_point(pose.position), self.total)
    }

    /// Of a symmetric shape at the origin, with the mean of each coordinate's square.
    fn centred(volume: f64, mean_squares: DVec3) -> Self {
        Self { total: volume, first: DVec3::ZERO, second: DMat3::from_diagonal(volume * mean_squares) }
    }

    fn of_shape(part: &Part, hull: &Hull, dimension: usize) -> Self {
        let (radius, half_length) = match part.shape.primitive {
            Primitive::Cylinder { radius, half_length } => return Self::of_cylinder(radius, half_length),
            Primitive::Capsule { radius, half_length } => (radius, half_length),
            _ => return Self::of_hull(hull, dimension),
        };

        // The caps are the halves of a ball or of a disc, each with its centre `offset` from its flat side.
        let square = radius * radius;
        let caps = |volume: f64, mean_squares: DVec3, offset: f64| {
            Self::centred(volume, mean_squares + DVec3::Y * half_length * (half_length + 2.0 * offset))
        };
        if dimension == 2 {
            let middle = Self::centred(4.0 * radius * half_length, DVec3::new(square, half_length.powi(2), 0.0) / 3.0);
            return middle
                .plus(caps(PI * square, DVec3::new(square, square, 0.0) / 4.0, 4.0 * radius / (3.0 * PI)), 1.0);
        }
        let ball = caps(4.0 / 3.0 * PI * square * radius, DVec3::splat(square / 5.0), 3.0 * radius / 8.0);
        Self::of_cylinder(radius, half_length).plus(ball, 1.0)
    }

    fn of_cylinder(radius: f64, half_length: f64) -> Self {
        let square = radius * radius;
        Self::centred(
            2.0 * PI * square * half_length,
            DVec3::new(square / 4.0, half_length.powi(2) / 3.0, square / 4.0),
        )
    }

    fn of_hull(hull: &Hull, dimension: usize) -> Self {
        let corners_of_cone = (dimension + 1) as f64;
        hull.cones(dimension).fold(Self::ZERO, |sum, (volume, corners)| {
            let corner_sum: DVec3 = corners.iter().sum();
            let squares: DMat3 = corners.into_iter().chain([corner_sum]).map(|point| outer(point, point)).sum();
            let second = squares / (corners_of_cone * (corners_of_cone + 1.0));
            sum.plus(Self { total: 1.0, first: corner_sum / corners_of_cone, second }, volume)
        })
    }

    /// Of the solid that a body would make of them, however they overlap and whichever way each faces.
    fn of_shells(surface: &Surface) -> Result<Self> {
        let (distance, [low, high]) = signed_distance(surface)?;
        let stride = DVec3::from([1, 2, 3].map(|power| EVEN_RATIO.powi(-power)));
        let point = |index: usize| low + (high - low) * (0.5 + index as f64 * stride).fract();
        let inside: Vec<DVec3> =
            (0..SHELL_SAMPLES).into_par_iter().map(point).filter(|&at| distance(at) < 0.0).collect();
        let volume = (high - low).element_product() / SHELL_SAMPLES as f64;
        Ok(inside.into_iter().fold(Self::ZERO, |sum, point| sum.plus(Self::of_point(point), volume)))
    }

    /// Of what a `part` shares with any `earlier` one, in its own frame.
    fn of_overlap(part: &Part, hull: &Hull, earlier: &[Part], dimension: usize) -> Self {
        let bounds = Bounds::around(hull.vertices.iter().copied());
        let spacing = bounds.size() / OVERLAP_SAMPLES as f64;
        let volume = spacing.to_array()[..dimension].iter().product();
        let count = if earlier.is_empty() { 0 } else { OVERLAP_SAMPLES.pow(dimension as u32) };
        let points = (0..count).map(|index| {
            let at = [0, 1, 2].map(|axis| (index / OVERLAP_SAMPLES.pow(axis) % OVERLAP_SAMPLES) as f64 + 0.5);
            bounds.low + spacing * DVec3::from(at)
        });
        let is_shared = |&point: &DVec3| {
            let holds = |other: &Part| other.shape.distance(other.pose.to_local(part.pose.to_world(point))).0 < 0.0;
            part.shape.distance(point).0 < 0.0 && earlier.iter().any(holds)
        };
        points.filter(is_shared).fold(Self::ZERO, |sum, point| sum.plus(Self::of_point(point), volume))
    }
}
