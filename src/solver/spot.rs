//! Where on a body a force acts.

use glam::DVec3;

/// A point of a body: a weighted sum of the corners of one facet, which may repeat.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spot {
    pub(crate) vertices: [u32; 3],
    pub(crate) weights: [f64; 3],
}

impl Spot {
    pub(crate) fn vertex(vertex: usize) -> Self {
        Self { vertices: [vertex as u32; 3], weights: [1.0, 0.0, 0.0] }
    }

    /// Each vertex that has weight, with that weight.
    pub(crate) fn corners(self) -> impl Iterator<Item = (usize, f64)> + Clone {
        let all = self.vertices.into_iter().zip(self.weights);
        all.filter(|&(_, weight)| weight != 0.0).map(|(vertex, weight)| (vertex as usize, weight))
    }

    /// The value here of a vector that is given at vertices.
    pub(crate) fn blend(self, at_vertex: impl Fn(usize) -> DVec3) -> DVec3 {
        self.corners().map(|(vertex, weight)| weight * at_vertex(vertex)).sum()
    }
}
