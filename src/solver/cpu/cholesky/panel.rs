//! The dense columns of the factor that belong to one separator, in single or double precision.

use std::ops::{Add, AddAssign, Div, Mul, Sub, SubAssign};

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::traits::RealField;
use faer::{Accum, MatMut, MatRef, Par};

/// Columns are padded with zeros to a multiple of this, so that loops over them have no remainder.
const LANES: usize = 16;
/// Fewer multiplications than this are not worth a second thread.
const PRODUCTS_PER_TASK: usize = 4_000_000;

pub(crate) trait Real:
    RealField
    + Copy
    + Default
    + Into<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
    + 'static
{
    fn rounded(value: f64) -> Self;
}

impl Real for f32 {
    fn rounded(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    fn rounded(value: f64) -> Self {
        value
    }
}

/// `[L₁₁; L₂₁]`: a lower triangle on the separator's unknowns, above a rectangle on those of its boundary.
pub(super) struct Panel<T> {
    pub(super) height: usize,
    pub(super) width: usize,
    /// The padded height.
    pub(super) stride: usize,
    pub(super) values: Vec<T>,
}

impl<T: Real> Panel<T> {
    pub(super) fn new(height: usize, width: usize) -> Self {
        let stride = height.next_multiple_of(LANES).max(LANES);
        Self { height, width, stride, values: vec![T::default(); stride * width] }
    }

    /// Turns the matrix's columns into the factor's, and sets the lower triangle of `update` to `−L₂₁ L₂₁ᵀ`. False if
    /// the matrix is not definite.
    pub(super) fn eliminate(&mut self, update: MatMut<'_, T>) -> bool {
        let whole = MatMut::from_column_major_slice_mut(&mut self.values, self.stride, self.width);
        let (mut triangle, mut below) = whole.subrows_mut(0, self.height).split_at_row_mut(self.width);
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<T>(self.width, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut scratch);
        if cholesky_in_place(triangle.rb_mut(), Default::default(), Par::Seq, stack, Default::default()).is_err() {
            return false;
        }

        // Substitution reads whole lanes, some of which reach above the diagonal.
        for j in 0..self.width {
            triangle.rb_mut().col_mut(j).subrows_mut(j - j % LANES, j % LANES).fill(T::default());
        }
        divide(below.rb_mut(), triangle.rb());
        set_negative_square(update, below.rb());
        true
    }

    /// Forward substitution on `vectors`, which have the panel's rows.
    pub(super) fn forward(&self, vectors: &mut [T]) {
        if vectors.len() == self.stride {
            return self.forward_one(vectors);
        }
        let (triangle, below) = self.parts();
        let (mut pivots, boundary) = self.split(vectors);
        solve_lower_triangular_in_place(triangle, pivots.rb_mut(), Par::Seq);
        matmul(boundary, Accum::Add, below, pivots.rb(), T::rounded(-1.0), Par::Seq);
    }

    /// Backward substitution on `vectors`, whose rows of the boundary are solved already.
    pub(super) fn backward(&self, vectors: &mut [T]) {
        if vectors.len() == self.stride {
            return self.backward_one(vectors);
        }
        let (triangle, below) = self.parts();
        let (mut pivots, boundary) = self.split(vectors);
        matmul(pivots.rb_mut(), Accum::Add, below.transpose(), boundary.rb(), T::rounded(-1.0), Par::Seq);
        solve_upper_triangular_in_place(triangle.transpose(), pivots, Par::Seq);
    }

    fn parts(&self) -> (MatRef<'_, T>, MatRef<'_, T>) {
        let whole = MatRef::from_column_major_slice(&self.values, self.stride, self.width);
        whole.subrows(0, self.height).split_at_row(self.width)
    }

    fn split<'a>(&self, vectors: &'a mut [T]) -> (MatMut<'a, T>, MatMut<'a, T>) {
        let count = vectors.len() / self.stride;
        let whole = MatMut::from_column_major_slice_mut(vectors, self.stride, count);
        whole.subrows_mut(0, self.height).split_at_row_mut(self.width)
    }

    fn forward_one(&self, vector: &mut [T]) {
        let columns = self.values.chunks_exact(self.stride).enumerate();
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (j, column) in columns {
                    let solved = vector[j] / column[j];
                    let first = j / LANES * LANES;
                    let entries = column[first..].as_chunks::<LANES>().0;
                    for (rest, entries) in vector[first..].as_chunks_mut::<LANES>().0.iter_mut().zip(entries) {
                        *rest = std::array::from_fn(|lane| rest[lane] - solved * entries[lane]);
                        // Without this, the compiler vectorises across the chunks, by gathering.
                        std::hint::black_box(());
                    }
                    vector[j] = solved;
                }
            },
        );
    }

    fn backward_one(&self, vector: &mut [T]) {
        let columns = self.values.chunks_exact(self.stride).enumerate().rev();
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (j, column) in columns {
                    let right_side = std::mem::take(&mut vector[j]);
                    let first = j / LANES * LANES;
                    let entries = column[first..].as_chunks::<LANES>().0;
                    let mut sums = [T::default(); LANES];
                    for (solved, entries) in vector[first..].as_chunks::<LANES>().0.iter().zip(entries).rev() {
                        sums = std::array::from_fn(|lane| sums[lane] + solved[lane] * entries[lane]);
                    }
                    vector[j] = (right_side - total(std::hint::black_box(sums))) / column[j];
                }
            },
        );
    }
}

#[inline(always)]
fn total<T: Real>(sums: [T; LANES]) -> T {
    let eighths: [T; 8] = std::array::from_fn(|lane| sums[lane] + sums[lane + 8]);
    let quarters: [T; 4] = std::array::from_fn(|lane| eighths[lane] + eighths[lane + 4]);
    (quarters[0] + quarters[2]) + (quarters[1] + quarters[3])
}

/// `rows ← rows L⁻ᵀ`. Work is split by its size alone, so the result does not depend on the number of threads.
fn divide<T: Real>(rows: MatMut<'_, T>, triangle: MatRef<'_, T>) {
    let half = rows.nrows() / 2;
    if half < 4 * LANES || half * triangle.nrows().pow(2) < PRODUCTS_PER_TASK {
        return solve_lower_triangular_in_place(triangle, rows.transpose_mut(), Par::Seq);
    }
    let (upper, lower) = rows.split_at_row_mut(half);
    rayon::join(|| divide(upper, triangle), || divide(lower, triangle));
}

/// Sets the lower triangle of `square` to `−rows rowsᵀ`.
fn set_negative_square<T: Real>(square: MatMut<'_, T>, rows: MatRef<'_, T>) {
    let half = rows.nrows() / 2;
    let sign = T::rounded(-1.0);
    if half * half * rows.ncols() < PRODUCTS_PER_TASK {
        let [lower, whole] = [BlockStructure::TriangularLower, BlockStructure::Rectangular];
        return triangular::matmul(square, lower, Accum::Replace, rows, whole, rows.transpose(), whole, sign, Par::Seq);
    }
    let (first, _, between, second) = square.split_at_mut(half, half);
    let (upper, lower) = rows.split_at_row(half);
    rayon::join(
        || matmul(between, Accum::Replace, lower, upper.transpose(), sign, Par::Seq),
        || rayon::join(|| set_negative_square(first, upper), || set_negative_square(second, lower)),
    );
}
