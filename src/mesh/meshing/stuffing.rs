//! Cuts a lattice's tetrahedra at the surface, after isosurface stuffing (Labelle and Shewchuk 2007).

use std::collections::{HashMap, HashSet};

use glam::{DVec3, IVec3};

use super::lattice::{Lattice, Role};
use super::solid::{Solid, centroid};
use super::{orient_cells, quality};
use crate::mesh::Mesh;

/// A node, given twice, or the cut on the edge from a core node to an outer one.
pub(super) type Corner = (usize, usize);

pub(super) fn stuff(lattice: &Lattice, solid: &Solid) -> Mesh {
    let role = |node: usize| lattice.nodes[node].role;
    let position = |(from, to): Corner| {
        let [a, b] = [from, to].map(|node| lattice.nodes[node].position);
        if from == to { a } else { a.lerp(b, lattice.cut(from, to)) }
    };
    let (mut cells, mut on_rim) = (Vec::new(), Vec::new());
    for nodes in lattice_cells(lattice) {
        let cell = nodes.map(|node| (node, node));
        if nodes.iter().all(|&node| role(node) == Role::Rim) {
            on_rim.push(cell);
        } else if nodes.iter().any(|&node| role(node) == Role::Core) {
            let pairs = nodes.iter().flat_map(|&a| nodes.map(|b| (a, b)));
            let cuts = pairs.filter(|&(a, b)| role(a) == Role::Core && role(b) == Role::Outside).collect();
            cells.extend(clip(nodes, cuts, position));
        }
    }

    // A cell with all corners on the surface fills out a sharp edge, if it is sound and rests on the others.
    let is_on_rim = |face: &[Corner; 3]| face.iter().all(|&(node, _)| role(node) == Role::Rim);
    let supports: HashSet<_> = cells.iter().flat_map(|&cell| faces(cell)).filter(is_on_rim).collect();
    cells.extend(on_rim.into_iter().filter(|&cell| {
        let corners = cell.map(position);
        quality(corners) > 0.5
            && faces(cell).iter().any(|face| supports.contains(face))
            && solid.contains(centroid(corners))
    }));
    assemble(&cells, position).0
}

/// What is left of a lattice cell when the far end of each of `cuts` is cut away.
pub(super) fn clip(nodes: [usize; 4], mut cuts: Vec<Corner>, position: impl Fn(Corner) -> DVec3) -> Vec<[Corner; 4]> {
    // One order for all cells makes neighbours agree, and this one gives quads their short diagonal.
    let depth = |cut: Corner| position(cut).distance_squared(position((cut.0, cut.0)));
    cuts.sort_by(|&a, &b| depth(a).total_cmp(&depth(b)).then(a.cmp(&b)));
    let mut cells = cuts.iter().copied().fold(vec![nodes.map(|node| (node, node))], split);
    cells.retain(|cell| cuts.iter().all(|&(_, far)| !cell.contains(&(far, far))));
    cells
}

/// The faces of a cell, each with its corners in rising order.
pub(super) fn faces(mut cell: [Corner; 4]) -> [[Corner; 3]; 4] {
    cell.sort_unstable();
    [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]].map(|face| face.map(|k| cell[k]))
}

/// The mesh of `cells`, and the corner that each of its vertices stands for.
pub(super) fn assemble(cells: &[[Corner; 4]], position: impl Fn(Corner) -> DVec3) -> (Mesh, Vec<Corner>) {
    let mut indices = HashMap::new();
    let mut corners = Vec::new();
    let index = |&corner: &Corner| {
        *indices.entry(corner).or_insert_with(|| {
            corners.push(corner);
            corners.len() as u32 - 1
        })
    };
    let cells = cells.iter().flatten().map(index).collect();
    let vertices = corners.iter().map(|&corner| position(corner)).collect();
    (orient_cells(3, vertices, cells), corners)
}

/// Each positively oriented cell once: four lie around each long edge between even nodes.
fn lattice_cells(lattice: &Lattice) -> impl Iterator<Item = [usize; 4]> {
    let even = lattice.nodes.iter().enumerate().filter(|(_, node)| node.key.x % 2 == 0);
    even.flat_map(move |(first, node)| {
        (0..12).filter_map(move |k| {
            let [along, u, v] = [0, 1, 2].map(|turn| IVec3::AXES[(k / 4 + turn) % 3]);
            let ring = [u + v, v - u, -u - v, u - v];
            let find = |step: IVec3| lattice.find(node.key + along + step);
            Some([first, find(along)?, find(ring[k % 4])?, find(ring[(k + 1) % 4])?])
        })
    })
}

/// Halves every cell that has the edge of `cut`.
fn split(mut cells: Vec<[Corner; 4]>, cut: Corner) -> Vec<[Corner; 4]> {
    for index in 0..cells.len() {
        let mut other_half = cells[index];
        if let [Some(a), Some(b)] = [cut.0, cut.1].map(|node| other_half.iter().position(|&c| c == (node, node))) {
            (cells[index][b], other_half[a]) = (cut, cut);
            cells.push(other_half);
        }
    }
    cells
}
