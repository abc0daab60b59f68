//! Finds where a mesh's boundary passes through itself, as the flat faces on two sides of a curved gap may.

use glam::DVec3;
use rayon::prelude::*;

use crate::mesh::creases::{area_vector, corners};
use crate::mesh::tree::{Bounds, Tree};

/// The corners of each face that an edge passes through, and the end of that edge that is behind it.
pub(super) fn tangled_vertices(vertices: &[DVec3], boundary: &[[u32; 3]]) -> Vec<usize> {
    let boxes: Vec<_> = boundary.iter().map(|&face| Bounds::around(corners(vertices, face))).collect();
    let tree = Tree::new(&boxes);
    let of_edge = |edge: [u32; 2]| {
        let ends = corners(vertices, edge);
        let near = tree.near(&Bounds::around(ends)).into_iter().map(|face| boundary[face]);
        near.filter(move |face| !edge.iter().any(|v| face.contains(v))).filter_map(move |face| {
            let behind = end_behind(ends, corners(vertices, face))?;
            Some([face[0], face[1], face[2], edge[behind]])
        })
    };
    let edges = boundary.par_iter().flat_map_iter(|&[a, b, c]| [[a, b], [b, c], [c, a]]).filter(|[a, b]| a < b);
    let mut tangled: Vec<_> = edges.flat_map_iter(of_edge).flatten_iter().map(|v| v as usize).collect();
    tangled.sort_unstable();
    tangled.dedup();
    tangled
}

/// Which end of an edge is behind a face, if the edge passes through it.
fn end_behind(ends: [DVec3; 2], face: [DVec3; 3]) -> Option<usize> {
    let heights = ends.map(|end| area_vector(face).dot(end - face[0]));
    let [a, b, c] = face.map(|corner| corner - ends[0]);
    let sides = DVec3::from([(a, b), (b, c), (c, a)].map(|(from, to)| from.cross(to).dot(ends[1] - ends[0])));
    let is_within = sides.min_element() > 0.0 || sides.max_element() < 0.0;
    (heights[0] * heights[1] < 0.0 && is_within).then_some(usize::from(heights[1] < 0.0))
}
