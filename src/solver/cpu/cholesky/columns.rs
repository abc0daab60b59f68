//! The factor of a matrix with one unknown a node, four columns at a time. Its fronts are too small for dense algebra
//! to pay, so this solves for a vector at each node several times faster.

use std::ops::Range;

use glam::{DMat4, DVec4, Mat4, Vec4};

use crate::solver::cpu::dense::vectorized;

/// Fewer rows below the strips than this are not worth a second thread.
const ROWS_PER_TASK: usize = 20_000;

#[derive(Default)]
pub(crate) struct Columns {
    /// The nodes that are not coupled with any earlier one. Those after them separate the two halves.
    second_half: Range<usize>,
    strips: Vec<Strip>,
    /// The rows below the strips that are not all zero.
    rows: Vec<u32>,
    entries: Vec<[f32; 4]>,
}

/// Up to four columns that follow each other.
struct Strip {
    columns: Range<usize>,
    /// Of its triangle on the diagonal, padded with ones.
    inverse: Mat4,
    /// Its part of `rows` and `entries`.
    below: Range<usize>,
}

impl Columns {
    pub(super) fn new(second_half: Range<usize>) -> Self {
        Self { second_half, ..Self::default() }
    }

    /// Adds the next `count` columns. `entry(i, j)` is that of the `j`th in `rows[i]`, and the first rows are theirs.
    pub(super) fn push(&mut self, rows: &[u32], count: usize, entry: impl Fn(usize, usize) -> f64) {
        let row =
            |i: usize| DVec4::from_array([0, 1, 2, 3].map(|j| if j < count && j <= i { entry(i, j) } else { 0.0 }));
        let padded = |i: usize| if i < count { row(i) } else { DVec4::AXES[i] };
        let triangle = DMat4::from_cols(padded(0), padded(1), padded(2), padded(3)).transpose();

        let first = self.rows.len();
        for (i, &unknown) in rows.iter().enumerate().skip(count).filter(|&(i, _)| row(i) != DVec4::ZERO) {
            self.rows.push(unknown);
            self.entries.push(row(i).as_vec4().into());
        }
        let columns = rows[0] as usize..rows[0] as usize + count;
        self.strips.push(Strip { columns, inverse: triangle.inverse().as_mat4(), below: first..self.rows.len() });
    }

    /// Applies `(L Lᵀ)⁻¹`.
    pub(crate) fn solve(&self, vectors: &mut [Vec4]) {
        if self.entries.len() < ROWS_PER_TASK {
            self.forward(&self.strips, vectors);
            self.backward(&self.strips, vectors);
            return;
        }
        let separator = self.second_half.end..;
        let strips_before = |node: usize| self.strips.partition_point(|strip| strip.columns.start < node);
        let (halves, separator_strips) = self.strips.split_at(strips_before(separator.start));
        let (first_strips, second_strips) = halves.split_at(strips_before(self.second_half.start));

        // Both halves load the separator, so the second works on a copy.
        let mut copy = vectors.to_vec();
        copy[separator.clone()].fill(Vec4::ZERO);
        rayon::join(|| self.forward(first_strips, vectors), || self.forward(second_strips, &mut copy));
        for (load, of_second) in vectors[separator.clone()].iter_mut().zip(&copy[separator.clone()]) {
            *load += of_second;
        }

        // Solve on the separator, and hand that back to both.
        self.forward(separator_strips, vectors);
        self.backward(separator_strips, vectors);
        copy[separator.clone()].copy_from_slice(&vectors[separator]);
        rayon::join(|| self.backward(first_strips, vectors), || self.backward(second_strips, &mut copy));
        vectors[self.second_half.clone()].copy_from_slice(&copy[self.second_half.clone()]);
    }

    /// A few point loads leave most strips idle.
    fn forward(&self, strips: &[Strip], vectors: &mut [Vec4]) {
        vectorized(
            #[inline(always)]
            || {
                for strip in strips {
                    let loads = strip.read(vectors);
                    if loads == Mat4::ZERO {
                        continue;
                    }
                    let solved = loads * strip.inverse.transpose();
                    strip.write(solved, vectors);
                    for (row, &[a, b, c, d]) in self.below(strip) {
                        vectors[row] -=
                            (solved.x_axis * a + solved.y_axis * b) + (solved.z_axis * c + solved.w_axis * d);
                    }
                }
            },
        );
    }

    /// It goes backward through memory too, which lets the processor read ahead.
    fn backward(&self, strips: &[Strip], vectors: &mut [Vec4]) {
        vectorized(
            #[inline(always)]
            || {
                for strip in strips.iter().rev() {
                    let mut loads = strip.read(vectors);
                    for (row, &[a, b, c, d]) in self.below(strip).rev() {
                        let solved = vectors[row];
                        loads -= Mat4::from_cols(solved * a, solved * b, solved * c, solved * d);
                    }
                    strip.write(loads * strip.inverse, vectors);
                }
            },
        );
    }

    #[inline(always)]
    fn below(&self, strip: &Strip) -> impl DoubleEndedIterator<Item = (usize, &[f32; 4])> {
        let rows = self.rows[strip.below.clone()].iter().zip(&self.entries[strip.below.clone()]);
        rows.map(|(&row, entries)| (row as usize, entries))
    }
}

impl Strip {
    /// Its vectors, as columns.
    #[inline(always)]
    fn read(&self, vectors: &[Vec4]) -> Mat4 {
        let vector = |j: usize| vectors[self.columns.clone()].get(j).copied().unwrap_or_default();
        Mat4::from_cols(vector(0), vector(1), vector(2), vector(3))
    }

    #[inline(always)]
    fn write(&self, values: Mat4, vectors: &mut [Vec4]) {
        for (j, vector) in vectors[self.columns.clone()].iter_mut().enumerate() {
            *vector = values.col(j);
        }
    }
}
