//! Finds the thin walls and rods of a solid.

use std::f64::consts::TAU;

use glam::DVec3;
use rayon::prelude::*;

use super::samples::Sample;
use super::solid::{NUDGE, Solid};

/// Walls face each other, or away from each other, if the cosine between their normals is below this.
pub(super) const OPPOSED: f64 = -0.7;
/// A wall or a gap is thin below this many spacings of the default mesh.
pub(super) const THIN: f64 = 1.5;
/// How many of those spacings a neck may have to either side.
const NECK_REACH: f64 = 1.5;
/// How many rays look around a point.
pub(super) const FAN: usize = 8;

/// A point amid a wall, which stands for some `area` of one of its sides.
pub(super) struct Wall {
    pub(super) middle: DVec3,
    pub(super) normal: DVec3,
    pub(super) thickness: f64,
    pub(super) area: f64,
    /// Whether it is about as narrow as it is thick.
    pub(super) is_rod: bool,
    /// Whether it soon opens into bulk at both ends.
    pub(super) is_neck: bool,
}

/// The walls that are thinner than about `detail`.
pub(super) fn walls(solid: &Solid, samples: &[Sample], detail: f64) -> Vec<Wall> {
    samples.par_iter().filter_map(|sample| wall(solid, sample, detail)).collect()
}

/// The wall beneath a sample, if it is thin and is neither a sharp edge nor a low rib.
fn wall(solid: &Solid, sample: &Sample, detail: f64) -> Option<Wall> {
    if sample.thickness == 0.0 {
        return None;
    }
    let far_side = solid.exit(sample.point - sample.normal * NUDGE, -sample.normal, THIN * detail)?;
    let thickness = far_side.distance + NUDGE;
    let mut middle = sample.point.midpoint(far_side.point);

    // The sides of a sharp edge meet soon.
    let taper = far_side.normal.cross(sample.normal).length();
    if far_side.normal.dot(sample.normal) > OPPOSED || thickness < taper * detail / 2.0 {
        return None;
    }

    // A low rib ends soon in one direction, and stands on bulk in the other.
    let is_bulk = |point: DVec3| {
        let is_deep = |side: f64| solid.exit(point, sample.normal * side, thickness + detail / 2.0).is_none();
        solid.exit_towards(middle, point).is_none() && is_deep(1.0) && is_deep(-1.0)
    };
    let directions = fan(sample.normal);
    let edges = directions.map(|direction| solid.exit(middle, direction, detail.max(thickness) / 2.0));
    let is_top_of_rib = |k: usize| {
        edges[k].is_some_and(|top| top.distance < detail / 2.0 && is_bulk(top.point - directions[k] * detail / 2.0))
    };
    if (0..FAN).any(is_top_of_rib) {
        return None;
    }

    // A neck opens into bulk in opposite directions.
    let opens = |k: usize| edges[k].is_none() && is_bulk(middle + directions[k] * NECK_REACH * detail);
    let is_neck = (0..FAN / 2).any(|k| opens(k) && opens(k + FAN / 2));
    let width = |k: usize| Some(edges[k]?.distance + edges[k + FAN / 2]?.distance);
    let is_rod = (0..FAN / 2).filter_map(width).any(|width| width < 2.0 * thickness);

    // Keep away from the edges of the wall, which any mesh rounds.
    if edges.iter().flatten().any(|edge| edge.distance < thickness / 2.0) {
        for &direction in &directions[..FAN / 2] {
            let room = |side: f64| {
                solid.exit(middle, direction * side, thickness / 2.0).map_or(thickness / 2.0, |edge| edge.distance)
            };
            middle += direction * (room(1.0) - room(-1.0)) / 2.0;
        }
    }
    Some(Wall { middle, normal: sample.normal, thickness, area: sample.area, is_rod, is_neck })
}

/// Directions spread evenly around `axis`.
pub(super) fn fan(axis: DVec3) -> [DVec3; FAN] {
    let (u, v) = axis.any_orthonormal_pair();
    std::array::from_fn(|k| {
        let (sine, cosine) = (TAU * k as f64 / FAN as f64).sin_cos();
        u * cosine + v * sine
    })
}
