//! A small network at a few points side by side, in single precision, in the layout in which the compiler turns a loop
//! over them into vector instructions. Call it within [`vectorized`](crate::solver::cpu::vectorized).

use super::Network;
use crate::scene::Activation;

pub(crate) const LANES: usize = 16;
/// The widest layer.
const MOST_WIDTH: usize = 32;
/// Outputs that are summed together, so that no sum waits for the one before.
const TOGETHER: usize = 4;

/// A number for each point.
pub(crate) type Lanes = [f32; LANES];

#[derive(Clone, Debug)]
pub(crate) struct LanesNetwork {
    /// For each layer and group of outputs: the biases, and then the weights of each input.
    layers: Vec<Vec<Vec<[f32; TOGETHER]>>>,
    activation: Activation,
}

impl LanesNetwork {
    /// `network` has three outputs, and no layer wider than [`MOST_WIDTH`].
    pub(crate) fn new(network: &Network) -> Self {
        let mut layers = Vec::new();
        for layer in &network.layers {
            let (outputs, inputs) = layer.weights.shape();
            let entry = |row: usize, column: usize| match column.checked_sub(1) {
                _ if row >= outputs => 0.0,
                None => layer.bias[row] as f32,
                Some(input) => layer.weights[(row, input)] as f32,
            };
            let group =
                |first: usize| (0..=inputs).map(|column| std::array::from_fn(|k| entry(first + k, column))).collect();
            layers.push((0..outputs).step_by(TOGETHER).map(group).collect());
        }
        Self { layers, activation: network.activation }
    }

    #[inline(always)]
    pub(crate) fn forward(&self, inputs: &[Lanes]) -> [Lanes; 3] {
        let mut buffers = [[Lanes::default(); MOST_WIDTH]; 2];
        let [mut values, mut sums] = buffers.each_mut();
        values[..inputs.len()].copy_from_slice(inputs);
        for (index, layer) in self.layers.iter().enumerate() {
            for (group, sums) in layer.iter().zip(sums.as_chunks_mut().0) {
                *sums = weighted_sums(group, values);
            }
            if index + 1 < self.layers.len() {
                let each = sums[..TOGETHER * layer.len()].as_flattened_mut().iter_mut();
                match self.activation {
                    Activation::Tanh => each.for_each(|x| *x = 1.0 - 2.0 / (exp(2.0 * *x) + 1.0)),
                    Activation::Elu => each.for_each(|x| *x = x.max(exp(x.min(0.0)) - 1.0)),
                }
            }
            std::mem::swap(&mut values, &mut sums);
        }
        [values[0], values[1], values[2]]
    }
}

#[inline(always)]
fn weighted_sums(group: &[[f32; TOGETHER]], inputs: &[Lanes; MOST_WIDTH]) -> [Lanes; TOGETHER] {
    let mut sums = group[0].map(|bias| [bias; LANES]);
    for (weights, input) in group[1..].iter().zip(inputs) {
        for output in 0..TOGETHER {
            for lane in 0..LANES {
                sums[output][lane] += weights[output] * input[lane];
            }
        }
    }
    sums
}

/// `(e^(x/16))¹⁶` by its series. An activation is then off by about 1e-6.
#[inline(always)]
fn exp(x: f32) -> f32 {
    let t = x.clamp(-16.0, 16.0) * (1.0 / 16.0);
    let root = 1.0 + t * (1.0 + t * (0.5 + t * (1.0 / 6.0 + t * (1.0 / 24.0 + t * (1.0 / 120.0)))));
    (0..4).fold(root, |power, _| power * power)
}
