//! Mends what a mesh has twice: cells, and the vertices of pieces that were never welded.

use std::collections::HashSet;

use glam::DVec3;

use super::Mesh;
use super::facets::{Facet, Facets};
use super::quadratic::edge;

/// Vertices are at one place if they are within this share of the mesh's diagonal, which allows for rounding in `f32`.
const SAME_PLACE: f64 = 1e-6;
/// They must also be within this share of the shortest edge, so that no cell collapses.
const SHARE_OF_EDGE: f64 = 0.1;
/// Vertices are swept along a direction that no lattice is likely to follow.
const SWEEP: DVec3 = DVec3::new(0.485_071, 0.592_163, 0.643_466);

impl Mesh {
    /// Welds the loose pieces if any two have a facet at the same place. Returns whether it did.
    pub(super) fn weld_pieces(&mut self, facets: &Facets) -> bool {
        let (pieces, count) = self.pieces();
        if count < 2 {
            return false;
        }
        let firsts = self.first_at_each_place(&pieces);

        // Pieces that touch at a point or along a line would only get a hinge.
        let mut seen = HashSet::new();
        let is_shared = |vertices: &[u32; 3]| {
            let mut welded = vertices.map(|vertex| firsts[vertex as usize]);
            if self.dimension == 2 {
                welded[2] = welded[0].max(welded[1]);
            }
            welded.sort_unstable();
            !seen.insert(welded)
        };
        let Some(shared) = facets.boundary().map(|facet| facet.vertices).find(is_shared) else { return false };

        let twins_before = self.twins.len();
        self.weld(&firsts);
        self.warnings.push(format!(
            "welded pieces that lay against each other with vertices of their own: {} vertices, as at {}",
            self.twins.len() - twins_before,
            self.place(self.vertices[shared[0] as usize])
        ));
        true
    }

    /// Puts `firsts[v]` in the place of each vertex `v`, in cells and sets.
    pub(crate) fn weld(&mut self, firsts: &[u32]) {
        let renumber = |vertex: &mut u32| *vertex = firsts[*vertex as usize];
        self.twins.values_mut().for_each(renumber);
        self.twins.extend((0..).zip(firsts.iter().copied()).filter(|(vertex, first)| vertex != first));
        self.cells.iter_mut().for_each(renumber);
        for set in self.vertex_sets.values_mut() {
            set.iter_mut().for_each(renumber);
            set.sort_unstable();
            set.dedup();
        }
        let edges = std::mem::take(&mut self.edge_nodes).into_iter();
        self.edge_nodes = edges.map(|([a, b], node)| (edge(firsts[a as usize], firsts[b as usize]), node)).collect();
    }

    /// For each vertex, the lowest one of another piece that is at its place, or else itself.
    fn first_at_each_place(&self, pieces: &[Option<u32>]) -> Vec<u32> {
        let position = |vertex: u32| self.vertices[vertex as usize];
        let shortest_edge = |cell: &[u32]| {
            let edges = (1..cell.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
            edges.map(|(i, j)| position(cell[i]).distance(position(cell[j]))).fold(f64::INFINITY, f64::min)
        };
        let [low, high] = self.bounds().map(DVec3::from);
        let shortest = self.cells().map(shortest_edge).fold(f64::INFINITY, f64::min);
        let tolerance = (SAME_PLACE * low.distance(high)).min(SHARE_OF_EDGE * shortest);

        let used = (0..pieces.len() as u32).filter(|&vertex| pieces[vertex as usize].is_some());
        let mut swept: Vec<(f64, u32)> = used.map(|vertex| (position(vertex).dot(SWEEP), vertex)).collect();
        swept.sort_by(|a, b| a.0.total_cmp(&b.0));

        // Each vertex joins a place that an earlier one has opened, or opens its own.
        let mut places: Vec<(f64, u32)> = Vec::new();
        let mut openers: Vec<u32> = (0..pieces.len() as u32).collect();
        let mut lowest = openers.clone();
        for (depth, vertex) in swept {
            let near = places.iter().rev().take_while(|place| depth - place.0 <= tolerance).map(|place| place.1);
            let mut others = near.filter(|&other| pieces[other as usize] != pieces[vertex as usize]);
            match others.find(|&other| position(other).distance(position(vertex)) <= tolerance) {
                Some(opener) => {
                    openers[vertex as usize] = opener;
                    lowest[opener as usize] = lowest[opener as usize].min(vertex);
                }
                None => places.push((depth, vertex)),
            }
        }
        openers.into_iter().map(|opener| lowest[opener as usize]).collect()
    }

    /// Keeps the first of all cells that have the same vertices. Returns the old number of each cell that is left,
    /// unless all are.
    pub(super) fn drop_repeated_cells(&mut self, facets: &Facets) -> Option<Vec<u32>> {
        // Only cells on the same side of a facet can be the same.
        let mut firsts: Vec<u32> = (0..self.cells().len() as u32).collect();
        let is_sound = |group: &[Facet]| match group {
            [a, b] => a.is_reversed != b.is_reversed,
            _ => group.len() == 1,
        };
        for group in facets.groups().filter(|group| !is_sound(group)) {
            let mut cells: Vec<(u32, u32)> = group.iter().map(|facet| (facet.apex(self), facet.cell)).collect();
            cells.sort_unstable();
            for same in cells.chunk_by(|a, b| a.0 == b.0) {
                same.iter().for_each(|&(_, cell)| firsts[cell as usize] = same[0].1);
            }
        }
        let kept: Vec<u32> = (0..firsts.len() as u32).filter(|&cell| firsts[cell as usize] == cell).collect();
        let example = (0..firsts.len()).find(|&cell| firsts[cell] as usize != cell)?;

        self.warnings.push(format!(
            "dropped cells that stood twice (duplicates): {} of {}, as at {}",
            firsts.len() - kept.len(),
            firsts.len(),
            self.place(self.centre_of(self.cell(example)))
        ));
        self.cells = kept.iter().flat_map(|&cell| self.cell(cell as usize)).copied().collect();
        for region in self.regions.values_mut() {
            region.iter_mut().for_each(|cell| *cell = kept.partition_point(|&k| k < firsts[*cell as usize]) as u32);
            region.sort_unstable();
            region.dedup();
        }
        Some(kept)
    }
}
