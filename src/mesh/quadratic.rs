//! Quadratic cells: a node on every edge, and the linear mesh over all nodes that is drawn and touched.

use std::collections::BTreeMap;

use glam::DVec3;

use super::Mesh;

/// The corners at the ends of each edge. A triangle has the first three.
pub(crate) const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]];

/// The children of a cell, over its corners and then the nodes of its [`EDGES`], which begin at 4.
const TRIANGLE_CHILDREN: [[usize; 3]; 4] = [[0, 4, 6], [4, 1, 5], [6, 5, 2], [4, 5, 6]];
const CORNER_CHILDREN: [[usize; 4]; 4] = [[0, 4, 6, 7], [4, 1, 5, 8], [6, 5, 2, 9], [7, 8, 9, 3]];
/// What those leave of a tetrahedron is cut along one of three diagonals. Each has a ring of four nodes around it.
const DIAGONALS: [([usize; 2], [usize; 4]); 3] =
    [([4, 9], [5, 6, 7, 8]), ([5, 7], [4, 8, 9, 6]), ([6, 8], [4, 5, 9, 7])];

/// How the warnings begin that no longer hold once the nodes on edges are used.
pub(crate) const CORNERS_ONLY: &str = "cells of second or higher order";
pub(super) const UNUSED_VERTICES: &str = "unused vertices";

/// The ends of an edge, in the order that maps of edges have them.
pub(crate) fn edge(a: u32, b: u32) -> [u32; 2] {
    [a.min(b), a.max(b)]
}

/// How many linear cells a quadratic one is cut into.
pub(crate) fn pieces_of_cell(dimension: usize) -> usize {
    if dimension == 2 { 4 } else { 8 }
}

/// A mesh of quadratic cells.
#[derive(Clone, Debug)]
pub(crate) struct Quadratic {
    /// Its cells by their corners, over the vertices of `divided`. Its `edge_nodes` have every edge.
    pub(crate) coarse: Mesh,
    /// Each of those cut at its nodes, into four triangles or eight tetrahedra that follow each other.
    pub(crate) divided: Mesh,
}

impl Quadratic {
    pub(crate) fn new(mesh: &Mesh) -> Self {
        let coarse = Self::with_all_edge_nodes(mesh);
        let mut divided = Mesh { cells: Vec::new(), edge_nodes: BTreeMap::new(), ..coarse.clone() };
        for cell in coarse.cells() {
            divided.cells.extend(children(&coarse, cell));
        }
        let count = pieces_of_cell(mesh.dimension) as u32;
        for region in divided.regions.values_mut() {
            *region = region.iter().flat_map(|&cell| count * cell..count * (cell + 1)).collect();
        }

        // The nodes on edges are now used, so count the unused vertices anew.
        divided.warnings.retain(|warning| !warning.starts_with(CORNERS_ONLY) && !warning.starts_with(UNUSED_VERTICES));
        let unused = divided.pieces().0.iter().filter(|piece| piece.is_none()).count();
        if unused > 0 {
            divided.warnings.push(format!("{UNUSED_VERTICES}, in no cell: {unused} of {}", mesh.vertices.len()));
        }
        Self { coarse, divided }
    }

    /// Takes the file's own node for each edge that has one, and adds a vertex in the middle of each other edge.
    pub(crate) fn with_all_edge_nodes(mesh: &Mesh) -> Mesh {
        let mut coarse = Mesh { edge_nodes: BTreeMap::new(), ..mesh.clone() };
        for ends in mesh.cells().flat_map(|cell| mesh.edges_of(cell)) {
            coarse.edge_nodes.entry(ends).or_insert_with(|| {
                mesh.edge_nodes.get(&ends).copied().unwrap_or_else(|| {
                    coarse.vertices.push(mesh.centre_of(&ends));
                    coarse.vertices.len() as u32 - 1
                })
            });
        }
        coarse
    }
}

impl Mesh {
    /// The ends of the edges of a cell or of a facet, in the order of [`EDGES`].
    pub(crate) fn edges_of(&self, corners: &[u32]) -> impl Iterator<Item = [u32; 2]> {
        let count = corners.len() * (corners.len() - 1) / 2;
        EDGES[..count].iter().map(|&[a, b]| edge(corners[a], corners[b]))
    }
}

/// The corners of the cells that a `cell` is cut into.
fn children(mesh: &Mesh, cell: &[u32]) -> Vec<u32> {
    let mut nodes = [0; 10];
    nodes[..cell.len()].copy_from_slice(cell);
    nodes[4..].iter_mut().zip(mesh.edges_of(cell)).for_each(|(node, ends)| *node = mesh.edge_nodes[&ends]);
    if mesh.dimension == 2 {
        return TRIANGLE_CHILDREN.as_flattened().iter().map(|&k| nodes[k]).collect();
    }

    // The shortest diagonal gives the best cells. Ties go to the first, whatever the rounding.
    let position = |k: usize| -> DVec3 { mesh.vertices[nodes[k] as usize] };
    let length = |ends: [usize; 2]| position(ends[0]).distance(position(ends[1]));
    let shortest = DIAGONALS.iter().map(|diagonal| length(diagonal.0)).fold(f64::INFINITY, f64::min);
    let is_shortest = |diagonal: &&([usize; 2], _)| length(diagonal.0) <= shortest * (1.0 + 1e-9);
    let ([from, to], ring) = DIAGONALS.iter().find(is_shortest).unwrap_or(&DIAGONALS[0]);
    let inner = (0..4).map(|k| [*from, *to, ring[k], ring[(k + 1) % 4]]);
    CORNER_CHILDREN.into_iter().chain(inner).flatten().map(|k| nodes[k]).collect()
}
