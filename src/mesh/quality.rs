//! How well a mesh is shaped.

use super::Mesh;

/// A cell whose mean ratio is below this counts as a sliver.
pub(super) const SLIVER: f64 = 0.05;

/// The shape and connectedness of a [`Mesh`].
///
/// A cell's quality is its mean ratio: 1 if it is regular, falling to 0 as it flattens.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quality {
    /// The quality of the worst cell.
    pub worst: f64,
    /// The mean quality of the cells.
    pub mean: f64,
    /// How many cells have a quality below 0.05.
    pub slivers: usize,
    /// How many vertices are in no cell.
    pub unused_vertices: usize,
    /// How many pieces there are that share no vertex.
    pub pieces: usize,
}

impl Mesh {
    /// Measures the cells' shapes and counts what hangs loose.
    pub fn quality(&self) -> Quality {
        let ratios: Vec<f64> = self.cells().map(|cell| self.mean_ratio(cell)).collect();
        let (piece, pieces) = self.pieces();
        Quality {
            worst: ratios.iter().copied().fold(1.0, f64::min),
            mean: ratios.iter().sum::<f64>() / ratios.len().max(1) as f64,
            slivers: ratios.iter().filter(|&&ratio| ratio < SLIVER).count(),
            unused_vertices: piece.iter().filter(|piece| piece.is_none()).count(),
            pieces,
        }
    }

    /// `4√3 A / Σ l²` for a triangle and `12 (3V)^⅔ / Σ l²` for a tetrahedron, over the edge lengths `l`.
    pub(crate) fn mean_ratio(&self, cell: &[u32]) -> f64 {
        let corner = |k: usize| self.vertices[cell[k] as usize];
        let edges = (0..cell.len()).flat_map(|i| (0..i).map(move |j| corner(i).distance_squared(corner(j))));
        let volume = self.signed_volume(cell).abs();
        let ideal = if self.dimension == 2 { 48f64.sqrt() * volume } else { 12.0 * (3.0 * volume).cbrt().powi(2) };
        ideal / edges.sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regular_cells_score_one() {
        let corners = vec![[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];
        let tetrahedron = Mesh::new(3, corners, vec![0, 1, 2, 3]).unwrap();
        let triangle = Mesh::new(2, vec![[0.0; 3], [2.0, 0.0, 0.0], [1.0, 3f64.sqrt(), 0.0]], vec![0, 1, 2]).unwrap();
        for quality in [tetrahedron.quality(), triangle.quality()] {
            assert!((quality.worst - 1.0).abs() < 1e-12 && (quality.mean - 1.0).abs() < 1e-12);
            assert_eq!((quality.slivers, quality.unused_vertices, quality.pieces), (0, 0, 1));
        }
    }
}
