//! A sparse symmetric matrix of blocks.

use std::ops::Range;

use glam::DMat3;

use crate::solver::cpu::padded;

/// The lower triangle, by columns of blocks. A node has `dimension` unknowns, and the rest of a block is not read.
#[derive(Clone, Debug)]
pub(crate) struct BlockMatrix {
    pub(crate) dimension: usize,
    /// Where the entries of each column begin, and where those of the last one end.
    starts: Vec<usize>,
    /// The row of each entry, rising from the diagonal in each column.
    pub(crate) rows: Vec<u32>,
    pub(crate) blocks: Vec<DMat3>,
}

impl BlockMatrix {
    /// Zero, with entries on the diagonal and between `neighbours`.
    pub(crate) fn new(dimension: usize, neighbours: impl Iterator<Item = Vec<u32>>) -> Self {
        let mut starts = vec![0];
        let mut rows = Vec::new();
        for (column, mut below) in (0..).zip(neighbours) {
            below.retain(|&row| row > column);
            below.sort_unstable();
            rows.push(column);
            rows.extend(below);
            starts.push(rows.len());
        }
        Self { dimension, starts, blocks: vec![DMat3::ZERO; rows.len()], rows }
    }

    /// Zero in the same pattern, for nodes of so many unknowns.
    pub(crate) fn zeroed(&self, dimension: usize) -> Self {
        Self {
            dimension,
            starts: self.starts.clone(),
            rows: self.rows.clone(),
            blocks: vec![DMat3::ZERO; self.rows.len()],
        }
    }

    pub(crate) fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    /// The entries of some columns.
    pub(crate) fn entries(&self, columns: Range<usize>) -> Range<usize> {
        self.starts[columns.start]..self.starts[columns.end]
    }

    /// The rows and the blocks of each column.
    pub(crate) fn columns_mut(&mut self) -> Vec<(&[u32], &mut [DMat3])> {
        let mut rest = &mut self.blocks[..];
        let rows = self.starts.windows(2).map(|ends| &self.rows[ends[0]..ends[1]]);
        rows.map(|rows| (rows, rest.split_off_mut(..rows.len()).unwrap_or_default())).collect()
    }

    /// The entry at a place, if there is one.
    pub(crate) fn find(&self, row: usize, column: usize) -> Option<usize> {
        let entries = self.entries(column..column + 1);
        Some(entries.start + self.rows[entries].binary_search(&(row as u32)).ok()?)
    }

    /// `xᵀ A x`
    pub(super) fn energy(&self, x: &[f64]) -> f64 {
        let at = |node: usize| padded(&x[self.dimension * node..][..self.dimension]);
        let of_column = |column: usize| {
            let term = |entry: usize| {
                let row = self.rows[entry] as usize;
                at(row).dot(self.blocks[entry] * at(column)) * if row == column { 1.0 } else { 2.0 }
            };
            self.entries(column..column + 1).map(term).sum::<f64>()
        };
        (0..self.nodes()).map(of_column).sum()
    }
}
