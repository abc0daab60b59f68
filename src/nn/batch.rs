//! A small network at many points at once, in double precision.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::Network;
use crate::scene::Activation;

/// The output of each layer, with a column for each point.
pub(crate) struct Batch(Vec<Mat<f64>>);

impl Batch {
    pub(crate) fn outputs(&self) -> &Mat<f64> {
        &self.0[self.0.len() - 1]
    }
}

impl Network {
    pub(crate) fn forward_all(&self, inputs: MatRef<'_, f64>) -> Batch {
        let mut values: Vec<Mat<f64>> = Vec::with_capacity(self.layers.len());
        for (n, layer) in self.layers.iter().enumerate() {
            let mut sums = Mat::zeros(layer.bias.nrows(), inputs.ncols());
            matmul(&mut sums, Accum::Replace, &layer.weights, values.last().map_or(inputs, Mat::as_ref), 1.0, Par::Seq);
            let (bias, kind): (Vec<f64>, _) = (layer.bias.iter().copied().collect(), self.activation);
            // The closure must use up `points` to be inlined, and so to get the wider instructions.
            let (is_last, points) = (n + 1 == self.layers.len(), 0..sums.ncols());
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || {
                    for j in points {
                        let each = sums.col_as_slice_mut(j).iter_mut().zip(&bias);
                        match kind {
                            _ if is_last => each.for_each(|(x, b)| *x += b),
                            Activation::Tanh => each.for_each(|(x, b)| *x = 1.0 - 2.0 / (exp(2.0 * (*x + b)) + 1.0)),
                            Activation::Elu => each.for_each(|(x, b)| *x = (*x + b).max(exp((*x + b).min(0.0)) - 1.0)),
                        }
                    }
                },
            );
            values.push(sums);
        }
        Batch(values)
    }

    /// The gradient of one `output` by the inputs, at each point.
    pub(crate) fn slopes_all(&self, batch: &Batch, output: usize) -> Mat<f64> {
        let (last, count) = (&self.layers[self.layers.len() - 1].weights, batch.outputs().ncols());
        let (mut signals, row) =
            (Mat::zeros(last.ncols(), count), last.row(output).iter().copied().collect::<Vec<_>>());
        (0..count).for_each(|j| signals.col_as_slice_mut(j).copy_from_slice(&row));
        for (layer, values) in self.layers.iter().zip(&batch.0).rev().skip(1) {
            for j in 0..count {
                let each = signals.col_as_slice_mut(j).iter_mut().zip(values.col_as_slice(j));
                match self.activation {
                    Activation::Tanh => each.for_each(|(signal, y)| *signal *= 1.0 - y * y),
                    Activation::Elu => each.for_each(|(signal, &y)| *signal *= if y < 0.0 { y + 1.0 } else { 1.0 }),
                }
            }
            let mut before = Mat::zeros(layer.weights.ncols(), count);
            matmul(&mut before, Accum::Replace, layer.weights.transpose(), &signals, 1.0, Par::Seq);
            signals = before;
        }
        signals
    }
}

/// `(e^(x/64))⁶⁴` by its series, which vectorises. It is off by less than 1e-12 for `x ≤ 0`.
#[inline(always)]
fn exp(x: f64) -> f64 {
    let t = x.clamp(-30.0, 30.0) * (1.0 / 64.0);
    let low = 1.0 + t * (1.0 + t * (1.0 / 2.0 + t * (1.0 / 6.0)));
    let high = 1.0 / 24.0 + t * (1.0 / 120.0 + t * (1.0 / 720.0 + t * (1.0 / 5040.0)));
    (0..6).fold(low + (t * t) * (t * t) * high, |power, _| power * power)
}
