//! Finds which edge each further node of a quadratic element lies on. Formats disagree on their order.

use std::collections::{BTreeMap, BTreeSet};

use super::contents::Contents;
use super::shape::Shape;
use crate::mesh::Mesh;
use crate::mesh::quadratic::edge;

/// The edge of each further node: as most formats have them, and as Triangle has.
const TRIANGLE_ORDERS: [&[[usize; 2]]; 2] = [&[[0, 1], [1, 2], [2, 0]], &[[1, 2], [2, 0], [0, 1]]];
/// As VTK, Abaqus and MEDIT have them; as Gmsh has; and as TetGen has.
const TETRAHEDRON_ORDERS: [&[[usize; 2]]; 3] = [
    &[[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]],
    &[[0, 1], [1, 2], [2, 0], [0, 3], [2, 3], [1, 3]],
    &[[2, 3], [0, 3], [0, 1], [1, 2], [1, 3], [2, 0]],
];

impl Contents {
    /// For the elements that have become the cells of `mesh`. Those of a higher order than the second have none.
    pub(super) fn edge_nodes(&self, mesh: &Mesh) -> BTreeMap<[u32; 2], u32> {
        let mut found = BTreeMap::new();
        for (index, element) in (0..).zip(&self.elements) {
            let nodes = self.further_nodes_of(index);
            if element.shape.dimension() == mesh.dimension && is_quadratic(element.shape, nodes.len()) {
                found.extend(matched(mesh, element.shape, self.corners_of(index), nodes));
            }
        }

        // A collapsed element may repeat a corner there, and two edges cannot share a node.
        let mut is_taken = vec![false; mesh.vertices.len()];
        mesh.cells.iter().for_each(|&corner| is_taken[corner as usize] = true);
        found.retain(|[a, b], node| a != b && !std::mem::replace(&mut is_taken[*node as usize], true));
        found
    }
}

/// Whether an element with so many `further` nodes is of the second order.
fn is_quadratic(shape: Shape, further: usize) -> bool {
    matches!(
        (shape, further),
        (Shape::Triangle, 3)
            | (Shape::Quad, 4 | 5)
            | (Shape::Tetrahedron, 6)
            | (Shape::Pyramid, 8 | 9)
            | (Shape::Wedge, 9 | 12)
            | (Shape::Hexahedron, 12 | 19)
    )
}

/// Each edge of an element with its node. A simplex takes the known order that fits best, since it may be so flat that
/// two of its edges cross. Any other takes the node that is nearest to each edge's middle.
fn matched(mesh: &Mesh, shape: Shape, corners: &[u32], nodes: &[u32]) -> Vec<([u32; 2], u32)> {
    let ends = |[a, b]: [usize; 2]| edge(corners[a], corners[b]);
    let miss = |&(ends, node): &([u32; 2], u32)| mesh.centre_of(&ends).distance_squared(mesh.vertices[node as usize]);
    let orders: &[&[[usize; 2]]] = match shape {
        Shape::Triangle => &TRIANGLE_ORDERS,
        Shape::Tetrahedron => &TETRAHEDRON_ORDERS,
        _ => {
            let around = |side: &'static &[usize]| (0..side.len()).map(|k| ends([side[k], side[(k + 1) % side.len()]]));
            let edges: BTreeSet<_> = shape.sides().iter().flat_map(around).collect();
            let nearest = |ends| nodes.iter().map(|&node| (ends, node)).min_by(|a, b| miss(a).total_cmp(&miss(b)));
            return edges.into_iter().filter_map(nearest).collect();
        }
    };
    let in_order = |order: &&[[usize; 2]]| order.iter().copied().map(ends).zip(nodes.iter().copied()).collect();
    let total_miss = |pairs: &Vec<_>| pairs.iter().map(miss).sum::<f64>();
    orders.iter().map(in_order).min_by(|a, b| total_miss(a).total_cmp(&total_miss(b))).unwrap_or_default()
}
