//! The factor of a matrix with one unknown a node, four columns at a time. Its fronts are too small for dense algebra
//! to pay, so this solves for a vector at each node several times faster.

use std::ops::Range;

use glam::{DMat4, DVec4, Mat4, Vec4};

#[derive(Default)]
pub(crate) struct Columns {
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
        // Forward. A few point loads leave most strips idle.
        for strip in &self.strips {
            let loads = strip.read(vectors);
            if loads != Mat4::ZERO {
                let solved = loads * strip.inverse.transpose();
                strip.write(solved, vectors);
                for (row, entries) in self.below(strip) {
                    vectors[row] -= solved * entries;
                }
            }
        }

        // Backward, through memory too, which lets the processor read ahead.
        for strip in self.strips.iter().rev() {
            let mut loads = strip.read(vectors);
            for (row, entries) in self.below(strip).rev() {
                let solved = vectors[row];
                loads -=
                    Mat4::from_cols(solved * entries.x, solved * entries.y, solved * entries.z, solved * entries.w);
            }
            strip.write(loads * strip.inverse, vectors);
        }
    }

    fn below(&self, strip: &Strip) -> impl DoubleEndedIterator<Item = (usize, Vec4)> {
        let rows = self.rows[strip.below.clone()].iter().zip(&self.entries[strip.below.clone()]);
        rows.map(|(&row, &entries)| (row as usize, entries.into()))
    }
}

impl Strip {
    /// Its vectors, as columns.
    fn read(&self, vectors: &[Vec4]) -> Mat4 {
        let vector = |j: usize| vectors[self.columns.clone()].get(j).copied().unwrap_or_default();
        Mat4::from_cols(vector(0), vector(1), vector(2), vector(3))
    }

    fn write(&self, values: Mat4, vectors: &mut [Vec4]) {
        for (j, vector) in vectors[self.columns.clone()].iter_mut().enumerate() {
            *vector = values.col(j);
        }
    }
}
