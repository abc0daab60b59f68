//! The inverse of a factored matrix among the nodes that have been asked about.

use faer::Mat;

use super::Factor;

pub(crate) struct Compliance {
    pub(crate) matrix: Mat<f64>,
    /// The first row of each node that has any.
    pub(crate) rows: Vec<Option<u32>>,
    /// The unknowns of a node.
    dimension: usize,
}

impl Compliance {
    pub(crate) fn new(nodes: usize, dimension: usize) -> Self {
        Self { matrix: Mat::new(), rows: vec![None; nodes], dimension }
    }

    /// Gives rows to those of `nodes` that have none. If it has grown to twice their size, and past `spare_rows`, it
    /// forgets the others.
    pub(crate) fn extend(&mut self, factor: &mut dyn Factor, nodes: &[usize], spare_rows: usize) {
        let dimension = self.dimension;
        if self.matrix.ncols() > spare_rows.max(2 * dimension * nodes.len()) {
            self.forget();
        }
        let mut new: Vec<usize> = nodes.iter().copied().filter(|&node| self.rows[node].is_none()).collect();
        new.sort_unstable();
        new.dedup();
        for (row, &node) in (self.matrix.ncols() as u32..).step_by(dimension).zip(&new) {
            self.rows[node] = Some(row);
        }
        let unknowns: Vec<usize> = new.iter().flat_map(|node| dimension * node..dimension * (node + 1)).collect();
        if !unknowns.is_empty() {
            factor.extend_compliance(&mut self.matrix, &unknowns);
        }
    }

    /// It must, after each factorisation.
    pub(crate) fn forget(&mut self) {
        self.matrix.truncate(0, 0);
        self.rows.fill(None);
    }
}
