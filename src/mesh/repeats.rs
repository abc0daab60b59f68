//! Mends what a mesh or a surface has twice: cells, and the vertices of pieces that were never welded.

use std::collections::{BTreeMap, HashMap, HashSet};

use glam::DVec3;

use super::facets::Facets;
use super::quadratic::edge;
use super::{Mesh, Surface, first_at_same_position};

/// Vertices are at one place if they are within this share of the mesh's diagonal, which allows for rounding in `f32`.
const SAME_PLACE: f64 = 1e-6;
/// They must also be within this share of the shortest edge, so that no cell collapses.
const SHARE_OF_EDGE: f64 = 0.1;
/// Vertices are swept along a direction that no lattice is likely to follow.
const SWEEP: DVec3 = DVec3::new(0.485_071, 0.592_163, 0.643_466);

impl Mesh {
    /// Welds the loose `pieces` of the vertices if any two have a facet at the same place. Returns whether it did.
    pub(super) fn weld_pieces(&mut self, facets: &Facets, pieces: &[Option<u32>]) -> bool {
        let firsts = self.first_at_each_place(pieces);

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
        self.weld(firsts);
        self.warnings.push(format!(
            "welded pieces that lay against each other with vertices of their own: {} vertices, as at {}",
            self.twins.len() - twins_before,
            self.place(self.vertices[shared[0] as usize])
        ));
        true
    }

    /// Puts `firsts[v]` in the place of each vertex `v`, in cells and sets.
    pub(crate) fn weld(&mut self, mut firsts: Vec<u32>) {
        // Edges that become one keep one node.
        let mut is_corner = vec![false; self.vertices.len()];
        self.cells.iter().for_each(|&corner| is_corner[corner as usize] = true);
        for ([a, b], node) in std::mem::take(&mut self.edge_nodes) {
            let ends = edge(firsts[a as usize], firsts[b as usize]);
            if !is_corner[node as usize] {
                firsts[node as usize] = *self.edge_nodes.entry(ends).or_insert(firsts[node as usize]);
            }
        }

        let renumber = |vertex: &mut u32| *vertex = firsts[*vertex as usize];
        self.twins.values_mut().for_each(renumber);
        self.twins.extend((0..).zip(firsts.iter().copied()).filter(|(vertex, first)| vertex != first));
        self.cells.iter_mut().for_each(renumber);
        for set in self.vertex_sets.values_mut() {
            set.iter_mut().for_each(renumber);
            set.sort_unstable();
            set.dedup();
        }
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
        let mut flaws = facets.groups().filter(|group| group.len() > 1).peekable();
        flaws.peek()?;
        let mut firsts: Vec<u32> = (0..self.cells().len() as u32).collect();
        for group in flaws {
            let mut cells: Vec<(u32, u32)> = group.iter().map(|facet| (facet.apex, facet.cell)).collect();
            cells.sort_unstable();
            for same in cells.chunk_by(|a, b| a.0 == b.0) {
                same.iter().for_each(|&(_, cell)| firsts[cell as usize] = same[0].1);
            }
        }
        let example = (0..firsts.len()).find(|&cell| firsts[cell] as usize != cell)?;
        let kept = keep_firsts(&firsts, &mut self.regions);

        self.warnings.push(format!(
            "dropped cells that stood twice (duplicates): {} of {}, as at {}",
            firsts.len() - kept.len(),
            firsts.len(),
            self.place(self.centre_of(self.cell(example)))
        ));
        self.cells = rows(&self.cells, self.dimension + 1, &kept);
        Some(kept)
    }
}

impl Surface {
    /// Keeps the first of all triangles that lie at the same place and face the same way. Two that face each other are
    /// the sides of a sheet, or the walls of parts that touch.
    pub(crate) fn drop_repeated_triangles(&mut self) {
        // Find the first copy of each.
        let places = first_at_same_position(&self.vertices);
        let welded: Vec<[u32; 3]> =
            self.triangles.iter().map(|triangle| triangle.map(|v| places[v as usize])).collect();
        let mut first_copies = HashMap::with_capacity(welded.len());
        let first_copy = |(index, &[a, b, c]): (u32, &[u32; 3])| {
            let is_collapsed = a == b || b == c || c == a;
            let corners = [a, b, c].min([b, c, a]).min([c, a, b]);
            if is_collapsed { index } else { *first_copies.entry(corners).or_insert(index) }
        };
        let firsts: Vec<u32> = (0..).zip(&welded).map(first_copy).collect();

        // Two closed parts that overlap may have a wall in common, and each needs its copy.
        let unique: Vec<[u32; 3]> = (0..)
            .zip(&welded)
            .filter(|&(index, _)| firsts[index] as usize == index)
            .map(|(_, &triangle)| triangle)
            .collect();
        if unique.len() == welded.len() || rim_length(&unique) > rim_length(&welded) {
            return;
        }

        let kept = keep_firsts(&firsts, &mut self.groups);
        let dropped = firsts.len() - kept.len();
        self.warnings.push(format!("dropped triangles that stood twice (duplicates): {dropped} of {}", firsts.len()));
        self.triangles = rows(&self.triangles, 1, &kept);
        self.triangle_looks = rows(&self.triangle_looks, 1, &kept);
        self.normals = rows(&self.normals, 3, &kept);
        self.uvs = rows(&self.uvs, 3, &kept);
    }
}

/// How many edges the triangles run along more often one way than the other. A closed surface has none.
fn rim_length(triangles: &[[u32; 3]]) -> usize {
    let mut balances: HashMap<[u32; 2], i64> = HashMap::new();
    for [from, to] in triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]) {
        *balances.entry(edge(from, to)).or_default() += from.cmp(&to) as i64;
    }
    balances.values().filter(|&&balance| balance != 0).count()
}

/// The cells that are their own first copy. Each member of `sets` becomes the position of its first copy among those.
fn keep_firsts(firsts: &[u32], sets: &mut BTreeMap<String, Vec<u32>>) -> Vec<u32> {
    let kept: Vec<u32> = (0..firsts.len() as u32).filter(|&cell| firsts[cell as usize] == cell).collect();
    for set in sets.values_mut() {
        for cell in set.iter_mut() {
            *cell = kept.partition_point(|&other| other < firsts[*cell as usize]) as u32;
        }
        set.sort_unstable();
        set.dedup();
    }
    kept
}

/// The `kept` rows of a table of that `width`. An empty table stays so.
fn rows<T: Copy>(table: &[T], width: usize, kept: &[u32]) -> Vec<T> {
    kept.iter().filter_map(|&row| table.chunks_exact(width).nth(row as usize)).flatten().copied().collect()
}
