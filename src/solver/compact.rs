//! A large constant matrix that is kept in single precision, as its model is, and multiplied in double.
//! Its products are bound by memory, so that halves their time.

use std::ops::Range;

#[derive(Clone, Debug)]
pub(crate) struct Compact {
    rows: usize,
    columns: usize,
    /// By columns.
    values: Vec<f32>,
}

impl Compact {
    pub(crate) fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let values = (0..columns).flat_map(|j| (0..rows).map(move |i| (i, j))).map(|(i, j)| entry(i, j) as f32);
        Self { rows, columns, values: values.collect() }
    }

    pub(crate) fn nrows(&self) -> usize {
        self.rows
    }

    pub(crate) fn ncols(&self) -> usize {
        self.columns
    }

    pub(crate) fn at(&self, row: usize, column: usize) -> f64 {
        self.column(column)[row].into()
    }

    /// The product of `vector` with each of some `columns`.
    pub(crate) fn dots(&self, vector: &[f64], columns: Range<usize>) -> Vec<f64> {
        let (mut out, (runs, rest)) = (vec![0.0; columns.len()], vector.as_chunks::<8>());
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (out, j) in out.iter_mut().zip(columns) {
                    let (mut sums, (own_runs, own_rest)) = ([0.0; 8], self.column(j).as_chunks::<8>());
                    for (a, b) in own_runs.iter().zip(runs) {
                        sums = std::array::from_fn(|k| sums[k] + f64::from(a[k]) * b[k]);
                    }
                    let tail: f64 = own_rest.iter().zip(rest).map(|(&a, b)| f64::from(a) * b).sum();
                    *out = ((sums[0] + sums[4]) + (sums[2] + sums[6]))
                        + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
                        + tail;
                }
            },
        );
        out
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
        assert_eq!(matrix.dots(&vector, 2..9), (2..9).map(dot).collect::<Vec<_>>());
        matrix.add_columns(2, &vector[..7], &mut sums);
        assert_eq!(sums, std::array::from_fn(|i| 1.0 + (0..7).map(|j| matrix.at(i, 2 + j) * vector[j]).sum::<f64>()));
    }
}
