//! Points spread over a solid's outside, each with the thickness beneath it.

use glam::DVec3;
use rayon::prelude::*;

use super::mend::Mended;
use super::solid::NUDGE;
use crate::mesh::creases::area_vector;

pub(super) struct Sample {
    pub(super) point: DVec3,
    pub(super) normal: DVec3,
    pub(super) area: f64,
    /// Zero on a lone sheet.
    pub(super) thickness: f64,
    pub(super) part: usize,
}

/// About `count` samples, and at least one a triangle. Those buried in another part are left out.
pub(super) fn sample(mended: &Mended, count: usize) -> Vec<Sample> {
    let solid = &mended.solid;
    let longest_first = |mut t: [DVec3; 3]| {
        let longest = DVec3::from([0, 1, 2].map(|k| t[k].distance_squared(t[(k + 1) % 3]))).max_position();
        t.rotate_left(longest);
        t
    };
    let area: f64 = solid.triangles.iter().map(|&t| area_vector(t).length()).sum();
    let length: f64 = solid.triangles.iter().map(|&t| longest_first(t)).map(|[a, b, _]| a.distance(b)).sum();
    // Needles have next to no area, so their length sets a limit too.
    let spacing = (area / count as f64).sqrt().max(length / (10 * count) as f64);

    let of_triangle = |t: usize| {
        let (triangle, normal) = (longest_first(solid.triangles[t]), solid.normals[t]);
        let points = spread(triangle, spacing);
        let weights: f64 = points.iter().map(|(_, weight)| weight).sum();
        let area = area_vector(triangle).length() / weights;
        let exposed = points.into_iter().filter(move |(point, _)| !solid.contains(point + normal * NUDGE));
        exposed.map(move |(point, weight)| {
            let thickness = thickness(mended, point, normal);
            Sample { point, normal, area: area * weight, thickness, part: mended.parts[t] }
        })
    };
    (0..solid.triangles.len()).into_par_iter().flat_map_iter(of_triangle).collect()
}

/// Whether the surface is in several parts, is open, or has some area buried within itself.
pub(super) fn may_overlap(mended: &Mended) -> bool {
    /// As many as the coarsest mesh is fitted to.
    const COUNT: usize = 6000;
    if mended.open_edges > 0 || mended.parts.iter().any(|&part| part != mended.parts[0]) {
        return true;
    }
    let area: f64 = mended.solid.triangles.iter().map(|&t| area_vector(t).length()).sum();
    let exposed: f64 = sample(mended, COUNT).iter().map(|sample| sample.area).sum();
    exposed < (1.0 - 1e-9) * area
}

/// Points in columns that stand on the longest edge `ab`, each with a weight in proportion to its area.
fn spread([a, b, c]: [DVec3; 3], spacing: f64) -> Vec<(DVec3, f64)> {
    let middles = |length: f64| {
        let count = (length / spacing).ceil().max(1.0);
        (0..count as usize).map(move |k| ((k as f64 + 0.5) / count, count))
    };
    let apex = (c - a).dot(b - a) / a.distance_squared(b);
    let rise = c - a.lerp(b, apex);
    let column = |(x, _): (f64, f64)| {
        let height = if x < apex { x / apex } else { (1.0 - x) / (1.0 - apex) };
        middles(height * rise.length()).map(move |(y, rows)| (a.lerp(b, x) + rise * height * y, height / rows))
    };
    middles(a.distance(b)).flat_map(column).collect()
}

fn thickness(mended: &Mended, point: DVec3, normal: DVec3) -> f64 {
    let mut depth = mended.solid.cast(point - normal * NUDGE, -normal).unwrap_or(1.0);
    // Behind an open surface the solid may fade out before the ray meets anything.
    while mended.open_edges > 0 && mended.solid.winding(point - normal * depth / 2.0) < 0.55 {
        depth /= 2.0;
        if depth < 2e-3 {
            return 0.0;
        }
    }
    depth
}
