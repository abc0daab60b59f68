//! The map at a list of vertices, in inner coordinates: `u = W D + F r`, with `F = I + ∇W D` and `r = B c`.

use std::ops::Range;

use bytemuck::cast_slice;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use glam::{DMat3, DVec3};

use crate::solver::Compact;

/// Each matrix has a row for each column of the weights, or for each code. Axes are the world's at rest.
#[derive(Clone, Debug)]
pub(crate) struct Sites {
    pub(crate) dimension: usize,
    /// `Wᵀ`
    pub(crate) weights: Mat<f64>,
    /// `∇Wᵀ` by moving least squares, and `Bᵀ`; `dimension` columns for each site.
    pub(crate) slopes: Mat<f64>,
    pub(crate) fields: Compact,
}

impl Sites {
    pub(crate) fn columns(&self) -> usize {
        self.weights.nrows()
    }

    pub(crate) fn codes(&self) -> usize {
        self.fields.nrows()
    }

    pub(crate) fn inner_size(&self) -> usize {
        3 * self.columns() + self.codes()
    }

    /// The same at some of the sites.
    pub(crate) fn at(&self, sites: &[u32]) -> Self {
        let (d, all) = (self.dimension, &self.fields);
        let fields =
            Compact::from_fn(all.nrows(), d * sites.len(), |i, j| all.at(i, d * sites[j / d] as usize + j % d));
        Self { fields, ..self.linear_at(sites) }
    }

    /// The same at some of the sites, with no corrections.
    pub(super) fn linear_at(&self, sites: &[u32]) -> Self {
        let (dimension, fields) = (self.dimension, Compact::from_fn(0, self.dimension * sites.len(), |_, _| 0.0));
        Self { dimension, weights: pick(&self.weights, sites, 1), slopes: pick(&self.slopes, sites, dimension), fields }
    }

    /// `W D`
    pub(crate) fn linear(&self, columns: &[DVec3], sites: Range<usize>) -> Vec<DVec3> {
        blend(columns, &self.weights, sites)
    }

    /// `F`
    pub(crate) fn gradients(&self, columns: &[DVec3], sites: Range<usize>) -> Vec<DMat3> {
        let slopes = blend(columns, &self.slopes, self.dimension * sites.start..self.dimension * sites.end);
        let gradient =
            |d: &[DVec3]| DMat3::IDENTITY + DMat3::from_cols(d[0], d[1], d.get(2).copied().unwrap_or_default());
        slopes.chunks(self.dimension).map(gradient).collect()
    }

    /// The displacements, and `F` if there are corrections.
    pub(crate) fn evaluate(&self, inner: &[f64], sites: Range<usize>) -> (Vec<DVec3>, Vec<DMat3>) {
        let columns = cast_slice(&inner[..3 * self.columns()]);
        let gradients = if self.codes() == 0 { Vec::new() } else { self.gradients(columns, sites.clone()) };
        (self.push(inner, &gradients, sites), gradients)
    }

    /// `W dD + F B dc`. This leaves out the change of `F`, as the paper's equation 4 does.
    pub(crate) fn push(&self, inner: &[f64], gradients: &[DMat3], sites: Range<usize>) -> Vec<DVec3> {
        let (columns, codes) = inner.split_at(3 * self.columns());
        let mut motions = self.linear(cast_slice(columns), sites.clone());
        if codes.iter().any(|&code| code != 0.0) {
            let d = self.dimension;
            let r = self.fields.dots(&codes[..self.codes()], d * sites.start..d * sites.end);
            for (i, (motion, gradient)) in motions.iter_mut().zip(gradients).enumerate() {
                *motion += gradient * DVec3::new(r[d * i], r[d * i + 1], if d == 3 { r[d * i + 2] } else { 0.0 });
            }
        }
        motions
    }

    /// Adds the transpose of [`Sites::push`].
    pub(crate) fn pull(&self, forces: &[DVec3], gradients: &[DMat3], sites: Range<usize>, inner: &mut [f64]) {
        let (columns, codes) = inner[..self.inner_size()].split_at_mut(3 * self.columns());
        let (sums, weights) = (
            MatMut::from_column_major_slice_mut(columns, 3, self.columns()),
            self.weights.subcols(sites.start, sites.len()),
        );
        matmul(sums.transpose_mut(), Accum::Add, weights, as_matrix(forces).transpose(), 1.0, Par::Seq);
        if !codes.is_empty() {
            let local = gradients.iter().zip(forces).map(|(gradient, force)| gradient.transpose() * force);
            let local: Vec<f64> = match self.dimension {
                2 => local.flat_map(|own| [own.x, own.y]).collect(),
                _ => local.flat_map(|own| own.to_array()).collect(),
            };
            self.fields.add_columns(self.dimension * sites.start, &local, codes);
        }
    }

    /// For each column, and then each code, the most that a unit of it moves any site; `F` is taken to stretch by 1.5.
    pub(crate) fn amplitudes(&self) -> Vec<f64> {
        let stretch = 1.5 * (self.dimension as f64).sqrt();
        let most = |code: usize| (0..self.fields.ncols()).map(|j| self.fields.at(code, j).abs()).fold(0.0, f64::max);
        self.weights.row_iter().map(|row| row.norm_max()).chain((0..self.codes()).map(|k| stretch * most(k))).collect()
    }
}

fn as_matrix(vectors: &[DVec3]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(cast_slice(vectors), 3, vectors.len())
}

/// `Σ columns[h] weights[h, j]` for each `j` of `range`.
fn blend(columns: &[DVec3], weights: &Mat<f64>, range: Range<usize>) -> Vec<DVec3> {
    let (wide, mut sums): (Vec<_>, _) =
        (columns.iter().map(|column| column.extend(0.0).to_array()).collect(), vec![DVec3::ZERO; range.len()]);
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            for (out, j) in sums.iter_mut().zip(range) {
                let mut sum = [0.0; 4];
                for (weight, column) in weights.col_as_slice(j).iter().zip(&wide) {
                    sum = std::array::from_fn(|k| sum[k] + weight * column[k]);
                }
                *out = DVec3::from_slice(&sum);
            }
        },
    );
    sums
}

fn pick(matrix: &Mat<f64>, sites: &[u32], width: usize) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), width * sites.len(), |i, j| matrix[(i, width * sites[j / width] as usize + j % width)])
}
