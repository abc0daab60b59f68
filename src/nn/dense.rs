//! Networks as `kernels/nn/network.wgsl` reads them, where each struct is described.

use encase::ShaderType;
use glam::Vec4;

use super::Network;
use crate::gpu::{Buffers, Constants};
use crate::scene::Activation;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Layer {
    weights: u32,
    biases: u32,
    inputs: u32,
    outputs: u32,
}

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct NetworkPlace {
    first: u32,
    end: u32,
    is_elu: u32,
}

/// The networks of one kernel.
#[derive(Default)]
pub(crate) struct NetworkTables {
    layers: Vec<Layer>,
    /// Tiles of 4 × 4, by columns.
    weights: Vec<[Vec4; 4]>,
    biases: Vec<Vec4>,
}

impl NetworkTables {
    pub(crate) fn push(&mut self, network: &Network) -> NetworkPlace {
        let first = self.layers.len() as u32;
        for layer in &network.layers {
            let (outputs, inputs) = layer.weights.shape();
            self.layers.push(Layer {
                weights: self.weights.len() as u32,
                biases: self.biases.len() as u32,
                inputs: inputs.div_ceil(4) as u32,
                outputs: outputs.div_ceil(4) as u32,
            });
            for first_output in (0..outputs).step_by(4) {
                let four = |value: &dyn Fn(usize) -> f64| {
                    let entry = |output: usize| if output < outputs { value(output) as f32 } else { 0.0 };
                    Vec4::from_array(std::array::from_fn(|k| entry(first_output + k)))
                };
                let column =
                    |input: usize| four(&|output| if input < inputs { layer.weights[(output, input)] } else { 0.0 });
                self.biases.push(four(&|output| layer.bias[output]));
                self.weights.extend((0..inputs).step_by(4).map(|first| std::array::from_fn(|k| column(first + k))));
            }
        }
        NetworkPlace { first, end: self.layers.len() as u32, is_elu: (network.activation == Activation::Elu).into() }
    }

    /// Adds the tables for a kernel of so many `workgroups`, each of at least `least_lanes`, which go through every
    /// network up to `passes` times. Returns `constants` with that kernel's own, `LANES` among them.
    pub(crate) fn add_to(
        &self,
        buffers: &mut Buffers,
        constants: Constants,
        workgroups: usize,
        least_lanes: usize,
        passes: usize,
    ) -> Result<Constants> {
        let widest = self.layers.iter().map(|layer| layer.inputs.max(layer.outputs)).max().unwrap_or(1) as usize;
        buffers.records("network_layers", &self.layers)?;
        buffers.records("network_weights", &self.weights)?;
        buffers.records("network_biases", &self.biases)?;
        buffers.zeroed::<[Vec4; 2]>("network_signals", 2 * workgroups * widest)?;

        // Software is fastest with few lanes. Half of its loop iterations are left for the rest of the kernel.
        let gpu = buffers.gpu();
        let least_lanes = least_lanes.max(gpu.lanes());
        let fits = |&lanes: &usize| lanes >= least_lanes && passes * self.loops(lanes) < gpu.loop_limit() / 2;
        let too_large = || {
            Error::input("its networks are too large for this adapter; lower `train.hidden`, or use the CPU backend")
        };
        let lanes = [16, 64, 256].into_iter().find(fits).ok_or_else(too_large)?;
        Ok(constants.count("WIDEST_LAYER", widest).count("LANES", lanes))
    }

    /// The most loop iterations that a pass through every network takes of an invocation.
    fn loops(&self, lanes: usize) -> usize {
        let of_layer = |layer: &Layer| {
            let slices = (lanes / layer.outputs as usize).max(1);
            2 + (layer.outputs as usize).div_ceil(lanes) * ((layer.inputs as usize).div_ceil(slices) + slices + 3)
        };
        self.layers.iter().map(of_layer).sum()
    }
}
