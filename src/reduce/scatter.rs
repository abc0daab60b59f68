//! Spreads samples evenly.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::world::Solid;

/// Up to `most` of `count` items from the first on, each the furthest from those before, while that is over `least`.
/// `distances` gives those of all items from one.
pub(crate) fn furthest_first(
    count: usize,
    most: usize,
    least: f64,
    distances: impl Fn(usize) -> Vec<f64>,
) -> Vec<usize> {
    let (mut apart, mut chosen) = (vec![f64::INFINITY; count], Vec::new());
    while let Some(i) = (0..count)
        .rev()
        .max_by(|&a, &b| apart[a].total_cmp(&apart[b]))
        .filter(|&i| apart[i] > least && chosen.len() < most)
    {
        chosen.push(i);
        apart.iter_mut().zip(distances(i)).for_each(|(apart, distance)| *apart = apart.min(distance));
        apart[i] = 0.0;
    }
    chosen
}

/// Measures along the edges of a body's surface.
pub(crate) struct Geodesics(Vec<Vec<(usize, f64)>>);

impl Geodesics {
    pub(crate) fn new(body: &Solid) -> Self {
        let mut around = vec![Vec::new(); body.masses.len()];
        for [a, b] in body.mesh.boundary_edges().into_iter().map(|edge| edge.map(|v| v as usize)) {
            around[a].push((b, body.rest(a).distance(body.rest(b))));
            around[b].push((a, body.rest(a).distance(body.rest(b))));
        }
        Self(around)
    }

    /// The distance of each of `vertices` from `source`.
    pub(crate) fn between(&self, source: usize, vertices: &[usize]) -> Vec<f64> {
        let (mut distances, mut queue) = (vec![f64::MAX; self.0.len()], BinaryHeap::from([Reverse((0, source))]));
        while let Some(Reverse((bits, v))) = queue.pop() {
            if distances[v] == f64::MAX {
                distances[v] = f64::from_bits(bits);
                queue
                    .extend(self.0[v].iter().map(|&(next, length)| Reverse(((distances[v] + length).to_bits(), next))));
            }
        }
        vertices.iter().map(|&v| distances[v]).collect()
    }
}
