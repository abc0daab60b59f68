//! From the coordinates of an [`AffineSpace`](super::AffineSpace) to the strains at its cubature points, and back.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::dense::{add_product, add_scaled, multiply};
use crate::physics::Tangent;
use crate::solver::Nodes;
use crate::world::Cell;

/// Fewer cells than this are not worth a second thread.
const CELLS_PER_THREAD: usize = 1024;

/// `∂G/∂q` of a basis that never changes, in two layouts.
#[derive(Debug)]
pub(crate) struct StrainTable {
    /// Columns `9k..9k + 9` are the entries of `G` at point `k`.
    pub(crate) by_point: Mat<f64>,
    /// Its transpose. With few coordinates, a product with a vector is several times faster along these long columns.
    by_coordinate: Mat<f64>,
}

impl StrainTable {
    pub(crate) fn new(by_point: Mat<f64>) -> Self {
        Self { by_coordinate: by_point.transpose().to_owned(), by_point }
    }
}

pub(crate) enum Quadrature {
    Tabulated(Arc<StrainTable>),
    /// `Bᵀ` and `x₀` at the corners of the cells, which spares a basis that changes the making of that table.
    AtCorners {
        nodes: Nodes,
        rows: Mat<f64>,
        offsets: Vec<DVec3>,
    },
}

impl Quadrature {
    /// The displacement gradients of `B q`, and of `x₀` too if `is_position`.
    pub(super) fn push(&self, q: &[f64], is_position: bool, gradients: &mut [DMat3]) {
        match self {
            Self::Tabulated(table) => {
                multiply(cast_slice_mut(gradients), Accum::Replace, table.by_coordinate.as_ref(), q)
            }
            Self::AtCorners { nodes, rows, offsets } => {
                let mut motions = if is_position { offsets.clone() } else { vec![DVec3::ZERO; offsets.len()] };
                multiply(cast_slice_mut(&mut motions), Accum::Add, rows.transpose(), q);
                for (gradient, cell) in gradients.iter_mut().zip(&nodes.cells) {
                    *gradient = cell.gradient(|node| motions[node]);
                }
            }
        }
    }

    /// Adds the generalised force of weighted stresses.
    pub(super) fn pull(&self, stresses: &[DMat3], out: &mut [f64]) {
        match self {
            Self::Tabulated(table) => multiply(out, Accum::Add, table.by_coordinate.transpose(), cast_slice(stresses)),
            Self::AtCorners { nodes, rows, .. } => {
                let mut forces = vec![DVec3::ZERO; nodes.vertices.len()];
                for (cell, &stress) in nodes.cells.iter().zip(stresses) {
                    cell.spread(stress, &mut forces);
                }
                multiply(out, Accum::Add, rows.as_ref(), cast_slice(&forces));
            }
        }
    }

    /// The lower triangle of `Σ Bᵀ C B`, from the `tangents` of every `stride`th point.
    pub(super) fn stiffness(&self, tangents: &[Tangent], stride: usize) -> Mat<f64> {
        match self {
            Self::Tabulated(table) => tabulated_stiffness(&table.by_point, tangents),
            Self::AtCorners { nodes, rows, .. } => {
                let run = tangents.len().div_ceil(2).max(CELLS_PER_THREAD);
                let runs = nodes.cells.par_chunks(run * stride).zip(tangents.par_chunks(run));
                let part = |(cells, tangents): (&[Cell], _)| corner_stiffness(rows, cells, stride, tangents);
                let parts: Vec<_> = runs.map(part).collect();
                parts.into_iter().fold(Mat::zeros(rows.nrows(), rows.nrows()), |sum, part| sum + part)
            }
        }
    }
}

fn tabulated_stiffness(shape: &Mat<f64>, tangents: &[Tangent]) -> Mat<f64> {
    // The stress of each coordinate at each point, and then one product.
    let mut stresses = Mat::zeros(shape.nrows(), shape.ncols());
    for (point, tangent) in tangents.iter().enumerate() {
        let entries = tangent.matrix();
        let tangent = MatRef::from_column_major_slice(entries.as_flattened(), 9, 9);
        matmul(stresses.subcols_mut(9 * point, 9), Accum::Replace, shape.subcols(9 * point, 9), tangent, 1.0, Par::Seq);
    }
    let mut stiffness = Mat::zeros(shape.nrows(), shape.nrows());
    add_product(&mut stiffness, shape.as_ref(), stresses.as_ref());
    stiffness
}

fn corner_stiffness(rows: &Mat<f64>, cells: &[Cell], stride: usize, tangents: &[Tangent]) -> Mat<f64> {
    // The force of each coordinate on the nodes of each cell, and then one product.
    let size = rows.nrows();
    let entries = cells.first().map_or(0, |cell| 3 * cell.node_numbers().count());
    let mut node_forces = Mat::<f64>::zeros(size, rows.ncols());
    let mut cell_motions = Mat::<f64>::zeros(size, entries);
    let mut cell_forces = Mat::<f64>::zeros(size, entries);
    let mut hessian = vec![0.0; entries * entries];
    for (cell, tangent) in cells.iter().step_by(stride).zip(tangents) {
        let columns = cell.node_vertices().flat_map(|node| 3 * node as usize..3 * node as usize + 3).enumerate();
        for (entry, column) in columns.clone() {
            cell_motions.col_as_slice_mut(entry).copy_from_slice(rows.col_as_slice(column));
        }
        write_cell_hessian(cell, tangent, entries, &mut hessian);
        let hessian = MatRef::from_column_major_slice(&hessian, entries, entries);
        matmul(&mut cell_forces, Accum::Replace, &cell_motions, hessian, 1.0, Par::Seq);
        for (entry, column) in columns {
            add_scaled(node_forces.col_as_slice_mut(column), 1.0, cell_forces.col_as_slice(entry));
        }
    }
    let mut stiffness = Mat::zeros(size, size);
    add_product(&mut stiffness, rows.as_ref(), node_forces.as_ref());
    stiffness
}

/// By the positions of the cell's nodes, which have so many `entries`.
fn write_cell_hessian(cell: &Cell, tangent: &Tangent, entries: usize, hessian: &mut [f64]) {
    for (a, (_, row_gradient)) in cell.nodes().enumerate() {
        for (b, (_, column_gradient)) in cell.nodes().enumerate().take(a + 1) {
            for (k, entry) in tangent.block(row_gradient, column_gradient).to_cols_array().into_iter().enumerate() {
                let row = 3 * a + k % 3;
                let column = 3 * b + k / 3;
                hessian[row * entries + column] = entry;
                hessian[column * entries + row] = entry;
            }
        }
    }
}
