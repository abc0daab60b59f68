//! The full-order Hessian and its Cholesky factor. The pattern is analysed once.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, MatMut, Par, Side};
use glam::DMat3;
use rayon::prelude::*;

use super::Spot;
use crate::mesh::Incidence;
use crate::physics::Tangent;
use crate::world::Solid;
use crate::{Error, Result};

/// The lower triangle over the free vertices, in blocks of `dimension × dimension`.
struct Pattern {
    /// The free vertices, in the order of their blocks.
    vertices: Vec<u32>,
    /// The block of each vertex, if it is free.
    blocks: Vec<Option<u32>>,
    /// For each block column, its block rows from the diagonal down.
    rows: Vec<Vec<u32>>,
    incidence: Incidence,
    matrix: SymbolicSparseColMat<u32>,
    cholesky: SymbolicCholesky<u32>,
}

/// Vectors have three entries for each vertex of the body, free or not.
pub(crate) struct SparseHessian {
    body: Arc<Solid>,
    pattern: Pattern,
    stiffness: Vec<f64>,
    values: Vec<f64>,
    factor: Vec<f64>,
    scratch: MemBuffer,
    packed: Vec<f64>,
}

impl Pattern {
    fn new(body: &Solid) -> Result<Self> {
        let too_large = |cause| Error::Solve(format!("{}: the mesh is too large to factor: {cause}", body.name));
        let (dimension, incidence) = (body.dimension(), body.mesh.incidence());
        let vertices: Vec<u32> = (0..body.free.len() as u32).filter(|&v| body.free[v as usize]).collect();
        let mut blocks = vec![None; body.free.len()];
        (0..).zip(&vertices).for_each(|(block, &v)| blocks[v as usize] = Some(block));
        let below = |(column, &v): (usize, &u32)| {
            let neighbours = incidence.of(v as usize).flat_map(|(cell, _)| body.cells[cell].vertices);
            let mut rows: Vec<u32> = neighbours.filter_map(|v| blocks[v as usize]).collect();
            rows.retain(|&row| row as usize >= column);
            rows.sort_unstable();
            rows.dedup();
            rows
        };
        let rows: Vec<Vec<u32>> = vertices.iter().enumerate().map(below).collect();

        // Diagonal blocks are stored whole, which keeps a block's columns alike; the factor reads their lower half.
        let (mut starts, mut indices) = (vec![0], Vec::new());
        for rows in rows.iter().flat_map(|rows| std::iter::repeat_n(rows, dimension)) {
            indices.extend(rows.iter().flat_map(|&row| (0..dimension as u32).map(move |i| row * dimension as u32 + i)));
            starts.push(indices.len() as u32);
        }
        let size = dimension * vertices.len();
        let matrix = SymbolicSparseColMat::new_checked(size, size, starts, None, indices);
        let cholesky =
            factorize_symbolic_cholesky(matrix.as_ref(), Side::Lower, SymmetricOrdering::Amd, Default::default())
                .map_err(too_large)?;
        Ok(Self { vertices, blocks, rows, incidence, matrix, cholesky })
    }
}

impl SparseHessian {
    pub(crate) fn new(body: &Arc<Solid>) -> Result<Self> {
        let pattern = Pattern::new(body)?;
        let entries = pattern.matrix.row_idx().len();
        let cholesky = &pattern.cholesky;
        let scratch = cholesky
            .factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default())
            .or(cholesky.solve_in_place_scratch::<f64>(COLUMNS, Par::Seq));
        Ok(Self {
            body: body.clone(),
            stiffness: vec![0.0; entries],
            values: vec![0.0; entries],
            factor: vec![0.0; cholesky.len_val()],
            scratch: MemBuffer::new(scratch),
            packed: Vec::new(),
            pattern,
        })
    }

    /// Assembles the weighted tangent of each cell. Each vertex fills its own columns, so the order is fixed.
    pub(crate) fn set_stiffness(&mut self, tangents: &[Tangent]) {
        let (body, pattern, dimension) = (&self.body, &self.pattern, self.body.dimension());
        let mut rest = &mut self.stiffness[..];
        let take = |rows: &Vec<u32>| rest.split_off_mut(..rows.len() * dimension * dimension).unwrap_or_default();
        let mut columns: Vec<&mut [f64]> = pattern.rows.iter().map(take).collect();
        columns.par_iter_mut().enumerate().with_min_len(256).for_each(|(column, values)| {
            values.fill(0.0);
            let rows = &pattern.rows[column];
            for (index, corner) in pattern.incidence.of(pattern.vertices[column] as usize) {
                let cell = &body.cells[index];
                for (&v, &gradient) in cell.vertices.iter().zip(&cell.gradients).take(dimension + 1) {
                    if let Some(row) = pattern.blocks[v as usize].filter(|&row| row as usize >= column) {
                        let block = tangents[index].block(gradient, cell.gradients[corner]);
                        add_block(values, rows.len(), rows.partition_point(|&r| r < row), dimension, &block);
                    }
                }
            }
        });
    }

    /// Factors the stiffness plus `mass_weight M` plus a block on some spots. False if that is not definite.
    pub(crate) fn factor(&mut self, mass_weight: f64, spots: &[(Spot, DMat3)]) -> bool {
        let (pattern, dimension) = (&self.pattern, self.body.dimension());
        self.values.copy_from_slice(&self.stiffness);
        let masses = self.body.masses.iter().enumerate();
        let masses = masses.map(|(v, mass)| (Spot::vertex(v), DMat3::IDENTITY * (mass * mass_weight)));
        for (spot, block) in masses.chain(spots.iter().copied()) {
            let corners = spot.corners().filter_map(|(v, weight)| Some((pattern.blocks[v]?, weight)));
            for (column, column_weight) in corners.clone() {
                let rows = &pattern.rows[column as usize];
                let values = &mut self.values[pattern.matrix.col_ptr()[dimension * column as usize] as usize..];
                for (row, row_weight) in corners.clone().filter(|&(row, _)| row >= column) {
                    let place = rows.partition_point(|&r| r < row);
                    add_block(values, rows.len(), place, dimension, &(block * (row_weight * column_weight)));
                }
            }
        }
        let matrix = SparseColMatRef::new(pattern.matrix.as_ref(), &self.values);
        let (stack, plain) = (MemStack::new(&mut self.scratch), Default::default());
        let cholesky = &pattern.cholesky;
        cholesky
            .factorize_numeric_llt(&mut self.factor, matrix, Side::Lower, plain, Par::Seq, stack, Default::default())
            .is_ok()
    }

    /// Applies the inverse to each column. Entries that are not free become zero.
    pub(crate) fn solve(&mut self, vectors: MatMut<'_, f64>) {
        let (pattern, dimension) = (&self.pattern, self.body.dimension());
        let size = dimension * pattern.vertices.len();
        let rows = || pattern.vertices.iter().flat_map(|&v| (0..dimension).map(move |i| 3 * v as usize + i));
        let mut rest = vectors;
        while rest.ncols() > 0 {
            let width = rest.ncols().min(COLUMNS);
            let mut chunk;
            (chunk, rest) = rest.split_at_col_mut(width);
            self.packed.clear();
            (0..width).for_each(|j| self.packed.extend(rows().map(|row| chunk[(row, j)])));
            let packed = MatMut::from_column_major_slice_mut(&mut self.packed, size, width);
            let stack = MemStack::new(&mut self.scratch);
            LltRef::new(&pattern.cholesky, &self.factor).solve_in_place_with_conj(Conj::No, packed, Par::Seq, stack);
            chunk.fill(0.0);
            for j in 0..width {
                rows().zip(&self.packed[j * size..]).for_each(|(row, &value)| chunk[(row, j)] = value);
            }
        }
    }
}

/// Right-hand sides solved together.
const COLUMNS: usize = 16;

/// Adds to block `row` of a block column that has `height` blocks.
fn add_block(values: &mut [f64], height: usize, row: usize, dimension: usize, block: &DMat3) {
    for (j, column) in block.to_cols_array_2d().iter().enumerate().take(dimension) {
        let values = &mut values[(j * height + row) * dimension..][..dimension];
        values.iter_mut().zip(column).for_each(|(value, entry)| *value += entry);
    }
}
