//! faer's parallel iterators over a matrix, for a browser. Its feature `rayon` does not build there, though rayon itself
//! does, and runs on the one thread. The names are faer's, so that the code that uses them is the same everywhere.

use faer::{ColMut, Mat, MatMut, MatRef};
use rayon::prelude::*;
use rayon::vec::IntoIter;

pub(crate) trait Chunks<'a, T: Send + Sync + 'a>: Sized {
    fn whole(self) -> MatMut<'a, T>;

    fn par_row_chunks_mut(self, rows: usize) -> IntoIter<MatMut<'a, T>> {
        let mut rest = self.whole();
        let mut chunks = Vec::new();
        while rest.nrows() > 0 {
            let taken = rows.min(rest.nrows());
            let (chunk, below) = rest.split_at_row_mut(taken);
            chunks.push(chunk);
            rest = below;
        }
        chunks.into_par_iter()
    }

    fn par_col_chunks_mut(self, columns: usize) -> impl IndexedParallelIterator<Item = MatMut<'a, T>> {
        self.whole().transpose_mut().par_row_chunks_mut(columns).map(MatMut::transpose_mut)
    }

    fn par_col_iter_mut(self) -> IntoIter<ColMut<'a, T>> {
        self.whole().col_iter_mut().collect::<Vec<_>>().into_par_iter()
    }
}

impl<'a, T: Send + Sync> Chunks<'a, T> for MatMut<'a, T> {
    fn whole(self) -> Self {
        self
    }
}

impl<'a, T: Send + Sync> Chunks<'a, T> for &'a mut Mat<T> {
    fn whole(self) -> MatMut<'a, T> {
        self.as_mut()
    }
}

pub(crate) trait SharedChunks<T: Sync> {
    fn par_row_chunks(&self, rows: usize) -> IntoIter<MatRef<'_, T>>;
}

impl<T: Sync> SharedChunks<T> for Mat<T> {
    fn par_row_chunks(&self, rows: usize) -> IntoIter<MatRef<'_, T>> {
        let chunk = |first: usize| self.subrows(first, rows.min(self.nrows() - first));
        (0..self.nrows()).step_by(rows).map(chunk).collect::<Vec<_>>().into_par_iter()
    }
}
