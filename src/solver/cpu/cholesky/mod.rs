//! A sparse Cholesky factor `A = L Lᵀ`, made and applied on all threads, with the same bits for any number of them.

mod columns;
mod compliance;
mod dissection;
mod front;
mod matrix;
mod mending;
mod panel;

pub(super) use columns::Columns;
pub(super) use compliance::Compliance;
pub(super) use dissection::{Dissection, Graph};
pub(super) use matrix::BlockMatrix;

#[cfg(browser)]
use crate::chunks::Chunks;
use faer::Mat;
use rayon::prelude::*;

use front::{Front, Spares};
use panel::Real;

/// New columns of a compliance that are found together.
const COLUMNS_PER_TASK: usize = 48;

/// A factor in either precision. Vectors have the unknowns of each node, in the order of elimination.
pub(crate) trait Factor: Send + Sync {
    /// False if `matrix` is not definite. It must have the pattern that the factor was made for.
    fn factor(&mut self, matrix: &BlockMatrix) -> bool;

    /// Applies `A⁻¹` to each column.
    fn solve(&mut self, vectors: &mut Mat<f64>);

    /// Gives the `compliance`, which is `A⁻¹` among some unknowns, a row and a column for each of `unknowns`, which
    /// must rise. It must be empty after each factorisation, and may be emptied at any time.
    fn extend_compliance(&mut self, compliance: &mut Mat<f64>, unknowns: &[usize]);

    /// The number of entries.
    fn size(&self) -> usize;

    /// The relative error of the work that `load` does, by rounding in the factor of `matrix`.
    fn error(&mut self, matrix: &BlockMatrix, load: &Mat<f64>) -> f64 {
        let mut response = load.clone();
        self.solve(&mut response);
        let work = load.col(0).transpose() * response.col(0);
        (matrix.energy(response.col_as_slice(0)) / work - 1.0).abs()
    }
}

pub(super) struct Cholesky<T> {
    root: Front<T>,
    spares: Spares<T>,
    /// The factor is that of the matrix times this, which keeps any units within the range of single precision.
    scale: f64,
}

impl<T: Real> Cholesky<T> {
    pub(super) fn new(dissection: &Dissection, matrix: &BlockMatrix) -> Self {
        Self { root: Front::new(dissection, matrix).0, spares: Spares::default(), scale: 1.0 }
    }
}

impl Cholesky<f64> {
    /// The last factor, which must have one unknown a node.
    pub(super) fn columns(&self) -> Columns {
        let mut columns = Columns::new(self.root.second_half());
        self.root.append_columns(&[], self.scale.sqrt().recip(), &mut columns);
        columns
    }
}

impl<T: Real> Factor for Cholesky<T> {
    fn factor(&mut self, matrix: &BlockMatrix) -> bool {
        let diagonal = (0..matrix.nodes()).map(|node| matrix.blocks[matrix.entries(node..node + 1).start].x_axis.x);
        self.scale = scale_for(diagonal.fold(0.0, f64::max));
        self.root.factor(matrix, self.scale, &self.spares).map(|empty| self.spares.give(empty)).is_some()
    }

    fn solve(&mut self, vectors: &mut Mat<f64>) {
        let load_scale = scale_for(vectors.norm_max());
        self.root.forward(vectors.as_ref(), load_scale);
        self.root.backward(&[], 1);
        self.root.read_solutions(vectors, self.scale / load_scale);
    }

    fn extend_compliance(&mut self, compliance: &mut Mat<f64>, unknowns: &[usize]) {
        let old = compliance.ncols();
        if old == 0 {
            self.root.unload();
        }
        let loads: Vec<(usize, usize)> = unknowns.iter().copied().zip(old..).collect();
        self.root.respond(&loads);

        // `eᵢᵀ A⁻¹ eⱼ = (L⁻¹ eᵢ)ᵀ (L⁻¹ eⱼ)` gives the new columns, and symmetry the new rows.
        let size = old + unknowns.len();
        compliance.resize_with(size, size, |_, _| 0.0);
        let chunks = compliance.split_at_col_mut(old).1.par_col_chunks_mut(COLUMNS_PER_TASK).enumerate();
        chunks.for_each(|(chunk, mut columns)| {
            self.root.add_products(old + chunk * COLUMNS_PER_TASK, self.scale, &mut columns);
        });
        let (_, new_columns, mut new_rows, _) = compliance.split_at_mut(old, old);
        new_rows.copy_from(new_columns.transpose());
    }

    fn size(&self) -> usize {
        self.root.size
    }
}

/// A power of four that brings `largest` near one, and so rounds nothing.
fn scale_for(largest: f64) -> f64 {
    if largest.is_normal() { 0.25_f64.powi((0.5 * largest.log2()) as i32) } else { 1.0 }
}

#[cfg(test)]
mod tests;
