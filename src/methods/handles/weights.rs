//! The weights `W` by which the handles move each vertex, and their gradients.

use faer::Mat;
use glam::{DMat3, DVec3};

/// Each matrix has a row for each column of the [`Skeleton`](super::Skeleton). Axes are the world's at rest.
#[derive(Clone, Debug)]
pub(crate) struct Weights {
    pub(crate) dimension: usize,
    /// `Wᵀ`
    pub(crate) values: Mat<f64>,
    /// `∇Wᵀ` by moving least squares, with `dimension` columns for each vertex.
    pub(crate) slopes: Mat<f64>,
}

impl Weights {
    pub(crate) fn columns(&self) -> usize {
        self.values.nrows()
    }

    pub(crate) fn vertices(&self) -> usize {
        self.values.ncols()
    }

    /// `W D` at some vertices, for the displacement `D` of each column.
    pub(crate) fn blend(&self, columns: &[DVec3], vertices: &[u32]) -> Vec<DVec3> {
        let chosen: Vec<usize> = vertices.iter().map(|&vertex| vertex as usize).collect();
        weighted_sums(columns, &self.values, &chosen)
    }

    /// The same at every vertex.
    pub(crate) fn blend_all(&self, columns: &[DVec3]) -> Vec<DVec3> {
        self.blend(columns, &Vec::from_iter(0..self.vertices() as u32))
    }

    /// `F = I + ∇W D` at some vertices.
    pub(crate) fn gradients(&self, columns: &[DVec3], vertices: &[u32]) -> Vec<DMat3> {
        let slopes = weighted_sums(columns, &self.slopes, &self.axes_of(vertices));
        let gradient = |along: &[DVec3]| DMat3::from_cols(along[0], along[1], *along.get(2).unwrap_or(&DVec3::ZERO));
        slopes.chunks(self.dimension).map(|along| DMat3::IDENTITY + gradient(along)).collect()
    }

    /// The same at every vertex.
    pub(crate) fn all_gradients(&self, columns: &[DVec3]) -> Vec<DMat3> {
        self.gradients(columns, &Vec::from_iter(0..self.vertices() as u32))
    }

    /// The columns of `vertices` in a matrix that has one for each axis of each vertex.
    pub(crate) fn axes_of(&self, vertices: &[u32]) -> Vec<usize> {
        let mut axes = Vec::with_capacity(self.dimension * vertices.len());
        for &vertex in vertices {
            let first = self.dimension * vertex as usize;
            axes.extend(first..first + self.dimension);
        }
        axes
    }
}

/// The sum of `vectors` by each of the `chosen` columns of `weights`.
fn weighted_sums(vectors: &[DVec3], weights: &Mat<f64>, chosen: &[usize]) -> Vec<DVec3> {
    let padded: Vec<[f64; 4]> = vectors.iter().map(|vector| vector.extend(0.0).to_array()).collect();
    let mut sums = vec![[[0.0; 4]; 4]; chosen.len().div_ceil(4)];

    // Four sums at once do not wait for each other.
    let fours = sums.iter_mut().zip(chosen.chunks(4));
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            for (out, four) in fours {
                let column = |k: usize| weights.col_as_slice(four[k.min(four.len() - 1)]);
                let mut partial = [[0.0; 4]; 4];
                for ((((vector, &a), &b), &c), &d) in
                    padded.iter().zip(column(0)).zip(column(1)).zip(column(2)).zip(column(3))
                {
                    for (sum, weight) in partial.iter_mut().zip([a, b, c, d]) {
                        sum.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += weight * entry);
                    }
                }
                *out = partial;
            }
        },
    );
    sums.as_flattened()[..chosen.len()].iter().map(|sum| DVec3::from_slice(sum)).collect()
}
