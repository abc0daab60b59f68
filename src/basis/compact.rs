//! A large constant matrix that is kept in single precision, as its model is, and multiplied in double.
//! Its products are bound by memory, so that halves their time.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

#[derive(Clone, Debug)]
pub(crate) struct Compact {
    rows: usize,
    /// By columns.
    values: Vec<f32>,
}

impl Compact {
    pub(crate) fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let values = (0..columns).flat_map(|j| (0..rows).map(move |i| (i, j))).map(|(i, j)| entry(i, j) as f32);
        Self { rows, values: values.collect() }
    }

    pub(crate) fn at(&self, row: usize, column: usize) -> f64 {
        self.column(column)[row].into()
    }

    /// Adds `vectorsᵀ` times the chosen `columns` to `sums`.
    pub(crate) fn add_products(&self, vectors: &Mat<f64>, columns: &[usize], sums: &mut Mat<f64>) {
        // For one vector, widening the entries first would cost more than the products.
        if vectors.ncols() == 1 {
            let dots = self.dots(vectors.col_as_slice(0), columns);
            sums.row_mut(0).iter_mut().zip(dots).for_each(|(sum, dot)| *sum += dot);
            return;
        }
        let mut entries = Vec::with_capacity(self.rows * columns.len());
        let each = columns.iter();
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for &column in each {
                    entries.extend(self.column(column).iter().map(|&entry| f64::from(entry)));
                }
            },
        );
        let chosen = MatRef::from_column_major_slice(&entries, self.rows, columns.len());
        matmul(sums, Accum::Add, vectors.transpose(), chosen, 1.0, Par::Seq);
    }

    /// The product of `vector` with each of some `columns`.
    fn dots(&self, vector: &[f64], columns: &[usize]) -> Vec<f64> {
        let (runs, rest) = vector.as_chunks::<4>();
        let mut dots = vec![[0.0; 4]; columns.len().div_ceil(4)];

        // Four sums at once do not wait for each other.
        let fours = dots.iter_mut().zip(columns.chunks(4));
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (out, four) in fours {
                    let column = |k: usize| self.column(four[k.min(four.len() - 1)]).as_chunks::<4>();
                    let [a, b, c, d] = [column(0), column(1), column(2), column(3)];
                    let mut partial = [[0.0; 4]; 4];
                    for ((((run, a), b), c), d) in runs.iter().zip(a.0).zip(b.0).zip(c.0).zip(d.0) {
                        for (sums, entries) in partial.iter_mut().zip([a, b, c, d]) {
                            *sums = std::array::from_fn(|k| sums[k] + f64::from(entries[k]) * run[k]);
                        }
                    }
                    for ((out, sums), entries) in out.iter_mut().zip(partial).zip([a.1, b.1, c.1, d.1]) {
                        let tail: f64 = entries.iter().zip(rest).map(|(&entry, x)| f64::from(entry) * x).sum();
                        *out = (sums[0] + sums[2]) + (sums[1] + sums[3]) + tail;
                    }
                }
            },
        );
        dots.as_flattened()[..columns.len()].to_vec()
    }

    /// Adds the columns from `first` on, each times its weight.
    pub(crate) fn add_columns(&self, first: usize, weights: &[f64], out: &mut [f64]) {
        let (fours, rest) = weights.as_chunks::<4>();
        // A closure that uses up what it captures is inlined, and only then gets the wider instructions.
        let each = fours.iter().enumerate();
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (n, w) in each {
                    let [a, b, c, d] = [0, 1, 2, 3].map(|k| self.column(first + 4 * n + k));
                    for ((((out, &a), &b), &c), &d) in out.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                        *out +=
                            (w[0] * f64::from(a) + w[1] * f64::from(b)) + (w[2] * f64::from(c) + w[3] * f64::from(d));
                    }
                }
                for (n, weight) in rest.iter().enumerate() {
                    for (out, &a) in out.iter_mut().zip(self.column(first + 4 * fours.len() + n)) {
                        *out += weight * f64::from(a);
                    }
                }
            },
        );
    }

    fn column(&self, j: usize) -> &[f32] {
        &self.values[j * self.rows..][..self.rows]
    }
}

#[cfg(test)]
mod tests {
    use super::Compact;

    #[test]
    fn its_products_are_those_of_its_entries() {
        let matrix = Compact::from_fn(19, 9, |i, j| (i * i) as f64 - 3.0 * j as f64);
        let (vector, mut sums): (Vec<f64>, _) = ((0..19).map(f64::from).collect(), [1.0; 19]);
        let dot = |j: usize| (0..19).map(|i| matrix.at(i, j) * vector[i]).sum::<f64>();
        assert_eq!(matrix.dots(&vector, &Vec::from_iter(2..9)), (2..9).map(dot).collect::<Vec<_>>());
        matrix.add_columns(2, &vector[..7], &mut sums);
        assert_eq!(sums, std::array::from_fn(|i| 1.0 + (0..7).map(|j| matrix.at(i, 2 + j) * vector[j]).sum::<f64>()));
    }
}
