//! Smooth shading that keeps sharp edges.

use std::collections::HashMap;

use glam::DVec3;

use super::partition::Partition;

/// Edges that fold by more than this, in radians, stay sharp.
pub(crate) const CREASE: f64 = 0.9;

/// Gives a vertex one copy for each smooth fan of triangles around it.
///
/// Returns the original of each copy, and the triangles over the copies.
pub(crate) fn split_at_creases(vertices: &[DVec3], triangles: &[[u32; 3]], crease: f64) -> (Vec<u32>, Vec<[u32; 3]>) {
    let normals: Vec<_> = triangles.iter().map(|&t| area_vector(corners(vertices, t)).normalize_or_zero()).collect();
    let mut fans = Partition::new(3 * triangles.len());
    let mut edges = HashMap::new();
    for (t, triangle) in triangles.iter().enumerate() {
        for (from, to) in [(0, 1), (1, 2), (2, 0)] {
            edges.insert((triangle[from], triangle[to]), (3 * t + from, 3 * t + to));
            if let Some(&(other_to, other_from)) = edges.get(&(triangle[to], triangle[from]))
                && normals[t].dot(normals[other_to / 3]) >= crease.cos()
            {
                fans.join(3 * t + from, other_from);
                fans.join(3 * t + to, other_to);
            }
        }
    }
    let (mut originals, mut copies) = (Vec::new(), Vec::new());
    for (corner, &vertex) in triangles.as_flattened().iter().enumerate() {
        let first = fans.first(corner);
        if first == corner {
            copies.push(originals.len() as u32);
            originals.push(vertex);
        } else {
            copies.push(copies[first]);
        }
    }
    (originals, copies.as_chunks().0.to_vec())
}

/// Unit normals, as the mean of the triangles around each vertex weighted by their angles there.
pub(crate) fn vertex_normals(vertices: &[DVec3], triangles: &[[u32; 3]]) -> Vec<DVec3> {
    weighted_normals(vertices, triangles, |_| 1.0)
}

/// The same, weighted by area too, which keeps the large faces of a machined part flat beside its chamfers.
pub(crate) fn shading_normals(vertices: &[DVec3], triangles: &[[u32; 3]]) -> Vec<DVec3> {
    weighted_normals(vertices, triangles, |area| area)
}

fn weighted_normals(vertices: &[DVec3], triangles: &[[u32; 3]], weight: fn(f64) -> f64) -> Vec<DVec3> {
    let mut sums = vec![DVec3::ZERO; vertices.len()];
    for &triangle in triangles {
        let p = corners(vertices, triangle);
        let (normal, area) = area_vector(p).normalize_and_length();
        for k in 0..3 {
            let angle = (2.0 * area).atan2((p[(k + 1) % 3] - p[k]).dot(p[(k + 2) % 3] - p[k]));
            sums[triangle[k] as usize] += if area > 0.0 { normal * angle * weight(area) } else { DVec3::ZERO };
        }
    }
    sums.into_iter().map(|sum| sum.normalize_or(DVec3::Z)).collect()
}

/// For each vertex, the first one in the same cube of side `tolerance`.
pub(crate) fn weld(vertices: &[DVec3], tolerance: f64) -> Vec<u32> {
    let mut firsts = HashMap::new();
    // Adding zero turns −0 into +0.
    let key = |p: DVec3| ((p / tolerance).round() + 0.0).to_array().map(f64::to_bits);
    vertices.iter().zip(0..).map(|(&p, v)| *firsts.entry(key(p)).or_insert(v)).collect()
}

pub(crate) fn corners<const N: usize>(vertices: &[DVec3], indices: [u32; N]) -> [DVec3; N] {
    indices.map(|v| vertices[v as usize])
}

/// A triangle's normal times its area.
pub(crate) fn area_vector([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a) / 2.0
}
