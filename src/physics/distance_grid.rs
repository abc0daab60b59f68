//! A signed distance sampled on a grid, for colliders that are triangle meshes.

use glam::{DVec3, UVec3};
use rayon::prelude::*;

/// Samples joined by a quadratic B-spline, whose gradient is continuous, so contact forces do not jump.
#[derive(Debug)]
pub(crate) struct DistanceGrid {
    /// The place of the first sample.
    pub(crate) origin: DVec3,
    pub(crate) spacing: f64,
    pub(crate) counts: UVec3,
    /// `x` runs fastest. Single precision, so that both backends see the same solid.
    pub(crate) samples: Vec<f32>,
}

/// Samples between the solid's box and the grid's edge.
const MARGIN: f64 = 4.0;

impl DistanceGrid {
    /// Samples `distance` around the box from `low` to `high`, with `resolution` intervals along its longest side.
    pub(crate) fn sample(distance: impl Fn(DVec3) -> f64 + Sync, [low, high]: [DVec3; 2], resolution: usize) -> Self {
        let spacing = (high - low).max_element() / resolution as f64;
        let origin = low - MARGIN * spacing;
        let counts = ((high - low) / spacing + 2.0 * MARGIN + 1.0).ceil().as_uvec3();
        let sample = |i: u32| {
            let index = UVec3::new(i % counts.x, i / counts.x % counts.y, i / (counts.x * counts.y));
            distance(origin + spacing * index.as_dvec3()) as f32
        };
        Self { origin, spacing, counts, samples: (0..counts.element_product()).into_par_iter().map(sample).collect() }
    }

    /// About those of the box around the solid.
    pub(crate) fn solid_sides(&self) -> DVec3 {
        self.spacing * (self.counts.as_dvec3() - 2.0 * MARGIN - 1.0)
    }

    /// The distance and its gradient. Beyond the grid it is a lower bound.
    pub(crate) fn distance(&self, p: DVec3) -> (f64, DVec3) {
        let free = (p - self.origin) / self.spacing;
        let at = free.clamp(DVec3::ONE, self.counts.as_dvec3() - 2.0);
        let centre = (at + 0.5).floor();
        let t = at - centre;
        let weights = [0.5 * (0.5 - t) * (0.5 - t), 0.75 - t * t, 0.5 * (0.5 + t) * (0.5 + t)];
        let slopes = [t - 0.5, -2.0 * t, t + 0.5];
        let (mut distance, mut gradient) = (0.0, DVec3::ZERO);
        for (i, j, k) in (0..27).map(|n| (n % 3, n / 3 % 3, n / 9)) {
            let index = centre.as_uvec3() + UVec3::new(i as u32, j as u32, k as u32) - 1;
            let sample =
                f64::from(self.samples[(index.x + self.counts.x * (index.y + self.counts.y * index.z)) as usize]);
            let (x, y, z) = (weights[i].x, weights[j].y, weights[k].z);
            distance += sample * x * y * z;
            gradient += sample * DVec3::new(slopes[i].x * y * z, x * slopes[j].y * z, x * y * slopes[k].z);
        }
        if free == at {
            return (distance, gradient / self.spacing);
        }
        let beyond = (free - at) * self.spacing;
        (distance.hypot(beyond.length()), beyond.normalize_or(DVec3::Y))
    }
}
