//! Distances within a body.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::world::Solid;

/// Measures along the edges of a body's cells.
pub(crate) struct Geodesics(Vec<Vec<(usize, f64)>>);

impl Geodesics {
    pub(crate) fn through(body: &Solid) -> Self {
        let incidence = body.incidence();
        let edges_of = |vertex: usize| {
            let mut others: Vec<u32> =
                incidence.of(vertex).flat_map(|(cell, _)| body.cells[cell].node_vertices()).collect();
            others.sort_unstable();
            others.dedup();
            others
                .into_iter()
                .map(|other| (other as usize, body.rest(vertex).distance(body.rest(other as usize))))
                .collect()
        };
        Self((0..body.masses.len()).map(edges_of).collect())
    }

    /// The distance of each vertex from the nearest of the `sources`, by Dijkstra's algorithm.
    pub(crate) fn distances(&self, sources: &[u32]) -> Vec<f64> {
        let mut distances = vec![f64::MAX; self.0.len()];
        let mut queue: BinaryHeap<_> = sources.iter().map(|&source| Reverse((0, source as usize))).collect();
        while let Some(Reverse((bits, vertex))) = queue.pop() {
            if distances[vertex] == f64::MAX {
                let distance = f64::from_bits(bits);
                distances[vertex] = distance;
                queue.extend(
                    self.0[vertex].iter().map(|&(next, length)| Reverse(((distance + length).to_bits(), next))),
                );
            }
        }
        distances
    }
}
