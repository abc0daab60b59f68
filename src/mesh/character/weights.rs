//! Carries the skin weights from a surface to the vertices of the mesh that fills it.

use std::collections::BTreeMap;

use glam::DVec3;
use rayon::prelude::*;

use crate::mesh::Surface;
use crate::mesh::creases::{area_vector, corners};
use crate::mesh::tree::{Bounds, Tree, nearest_on_triangle};

/// A bone that has less of a vertex than this has none of it.
const LEAST_WEIGHT: f64 = 1e-4;

/// A bone's share of a vertex. The shares of a vertex sum to one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Influence {
    pub(crate) bone: usize,
    pub(crate) weight: f64,
}

/// The point of a surface that is nearest to another.
pub(crate) struct Foot {
    /// The corners of its triangle, and its barycentric weights there.
    vertices: [u32; 3],
    weights: [f64; 3],
    pub(crate) distance: f64,
}

impl Surface {
    /// The foot of each of the `points`. There must be a triangle with an area.
    pub(crate) fn feet(&self, points: &[DVec3]) -> Vec<Foot> {
        let has_area = |triangle: &[u32; 3]| area_vector(corners(&self.vertices, *triangle)).length_squared() > 0.0;
        let triangles: Vec<[u32; 3]> = self.triangles.iter().copied().filter(has_area).collect();
        let corners_of = |triangle: usize| corners(&self.vertices, triangles[triangle]);
        let boxes: Vec<Bounds> = (0..triangles.len()).map(|triangle| Bounds::around(corners_of(triangle))).collect();
        let tree = Tree::new(&boxes);

        let foot_of = |&point: &DVec3| {
            let to_triangle = |triangle| nearest_on_triangle(point, corners_of(triangle)).distance_squared(point);
            let nearest = tree.cheapest(f64::INFINITY, |bounds| bounds.distance_squared(point), to_triangle);
            let triangle = nearest.map_or(0, |(triangle, _)| triangle);
            let [a, b, c] = corners_of(triangle);
            let foot = nearest_on_triangle(point, [a, b, c]);
            let areas = [[foot, b, c], [a, foot, c], [a, b, foot]].map(|part| area_vector(part).length());
            let total: f64 = areas.iter().sum();
            Foot {
                vertices: triangles[triangle],
                weights: areas.map(|area| area / total),
                distance: foot.distance(point),
            }
        };
        points.par_iter().map(foot_of).collect()
    }
}

impl Foot {
    /// Interpolates the `influences` of the surface's vertices.
    pub(crate) fn influences(&self, influences: &[Vec<Influence>]) -> Vec<Influence> {
        let mut weights = BTreeMap::<usize, f64>::new();
        for (vertex, share) in self.vertices.into_iter().zip(self.weights) {
            for influence in &influences[vertex as usize] {
                *weights.entry(influence.bone).or_default() += share * influence.weight;
            }
        }
        weights.retain(|_, weight| *weight >= LEAST_WEIGHT);
        let total: f64 = weights.values().sum();
        weights.into_iter().map(|(bone, weight)| Influence { bone, weight: weight / total }).collect()
    }
}
