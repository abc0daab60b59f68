//! Gradient descent with burn. This is the only file that uses it.

use burn::module::Param;
use burn::nn::Linear;
use burn::optim::{AdamWConfig, GradientsParams};
use burn::tensor::{Device, DeviceKind, Tensor, TensorData, activation};
use faer::{Col, Mat};
use fastrand::Rng;

use super::network::{Layer, Network};
use super::objective::{Examples, Gains, Objective, Recipe, Snapshots};
use crate::gpu::Adapter;
use crate::scene::Activation;
use crate::{Error, Result};

const LEARNING_RATE: f64 = 1e-2;

/// A hardware GPU if there is one. A software adapter is many times slower than burn's CPU backend.
pub(super) fn device() -> Device {
    if Adapter::all().iter().any(|adapter| !adapter.software) {
        Device::wgpu(DeviceKind::DefaultDevice)
    } else {
        Device::flex()
    }
}

/// Runs AdamW on `networks` together, with a rate that warms up and then falls as a cosine.
pub(super) fn descend(
    device: &Device,
    networks: &mut [Network],
    objective: &Objective,
    recipe: &Recipe,
    random: &mut Rng,
) -> Result<()> {
    let device = device.clone().autodiff();
    let mut layers: Vec<Linear> = networks.iter().flat_map(|network| to_burn(network, &device)).collect();
    let mut optimizer = AdamWConfig::new().with_weight_decay(0.02).with_beta_2(0.99).with_epsilon(1e-8).init();
    let mut order = Vec::new();
    for step in 0..recipe.steps {
        let loss = match objective {
            Objective::Regression(examples) => {
                if order.len() < recipe.batch {
                    order = (0..examples.inputs.ncols()).collect();
                    random.shuffle(&mut order);
                }
                let batch = order.split_off(order.len().saturating_sub(recipe.batch));
                regression_loss(&layers, examples, &batch, recipe)
            }
            Objective::Reconstruction(snapshots) => reconstruction_loss(&layers, snapshots, recipe, random),
        };
        let gradients = GradientsParams::from_grads(loss.backward(), &layers);
        let along = (step + 1) as f64 / recipe.steps as f64;
        let rate = LEARNING_RATE * (50.0 * along).min(1.0) * (0.502 + 0.5 * (std::f64::consts::PI * along).cos());
        layers = optimizer.step(rate, layers, gradients);
        (recipe.progress)(step + 1);
    }
    let mut own = networks.iter_mut().flat_map(|network| &mut network.layers).zip(&layers);
    own.try_for_each(|(layer, linear)| from_burn(linear).map(|fitted| *layer = fitted))
}

/// The mean squared error of a `batch`.
fn regression_loss(layers: &[Linear], examples: &Examples, batch: &[usize], recipe: &Recipe) -> Tensor<1> {
    let device = layers[0].weight.val().device();
    let take = |all: &Mat<f64>| rows(all, batch, &device);
    let found = forward(layers, recipe.activation, take(&examples.inputs));
    let found = match &examples.gains {
        Gains::None => found,
        Gains::Each(factors) => found * take(factors),
        Gains::Axes(axes) => {
            let weighted = found.reshape([batch.len(), 3, 1]) * take(axes).reshape([batch.len(), 3, 3]);
            weighted.sum_dim(1).reshape([batch.len(), 3])
        }
    };
    let miss = found - take(&examples.outputs);
    miss.square().sum().div_scalar(batch.len() as f32)
}

/// The squared error of the decoder at random points of random snapshots.
fn reconstruction_loss(layers: &[Linear], snapshots: &Snapshots, recipe: &Recipe, random: &mut Rng) -> Tensor<1> {
    let Snapshots { latents, fields, points } = snapshots;
    let mut inputs = Vec::new();
    let mut truths = Vec::new();
    for _ in 0..recipe.batch {
        let snapshot = random.usize(..latents.ncols());
        let point = random.usize(..points.ncols());
        inputs
            .extend(points.col_as_slice(point).iter().chain(latents.col_as_slice(snapshot)).map(|&input| input as f32));
        truths.extend(fields.col_as_slice(snapshot)[3 * point..][..3].iter().map(|&truth| truth as f32));
    }
    let device = layers[0].weight.val().device();
    let inputs = Tensor::from_data(TensorData::new(inputs, [recipe.batch, points.nrows() + latents.nrows()]), &device);
    let truths = Tensor::from_data(TensorData::new(truths, [recipe.batch, 3]), &device);
    let miss = forward(layers, recipe.activation, inputs) - truths;
    miss.square().sum().div_scalar(recipe.batch as f32)
}

/// The chosen columns of `matrix`, as the rows of a tensor.
pub(super) fn rows(matrix: &Mat<f64>, chosen: &[usize], device: &Device) -> Tensor<2> {
    let values: Vec<f32> = chosen.iter().flat_map(|&j| matrix.col_as_slice(j)).map(|&value| value as f32).collect();
    Tensor::from_data(TensorData::new(values, [chosen.len(), matrix.nrows()]), device)
}

pub(super) fn to_burn(network: &Network, device: &Device) -> Vec<Linear> {
    let linear = |Layer { weights, bias }: &Layer| {
        let bias = TensorData::new(bias.iter().map(|&value| value as f32).collect(), [bias.nrows()]);
        let weight = Param::from_tensor(rows(weights, &(0..weights.ncols()).collect::<Vec<_>>(), device));
        Linear { weight, bias: Some(Param::from_tensor(Tensor::from_data(bias, device))) }
    };
    network.layers.iter().map(linear).collect()
}

pub(super) fn forward(layers: &[Linear], kind: Activation, inputs: Tensor<2>) -> Tensor<2> {
    // burn's own ELU takes the exponential of large values too, and its gradient is then not finite.
    let elu = |x: Tensor<2>| {
        let above = activation::relu(x.clone());
        (x - above.clone()).exp().sub_scalar(1.0) + above
    };
    let activate = |x: Tensor<2>| if kind == Activation::Tanh { activation::tanh(x) } else { elu(x) };
    layers[1..].iter().fold(layers[0].forward(inputs), |x, layer| layer.forward(activate(x)))
}

pub(super) fn values<const D: usize>(tensor: Tensor<D>) -> Result<Vec<f32>> {
    let values = tensor.try_into_data().ok().and_then(|data| data.try_into_vec::<f32>().ok());
    let sound = values.filter(|values| values.iter().all(|value| value.is_finite()));
    sound.ok_or_else(|| Error::Solve("the network's training failed: its weights are lost or not finite".into()))
}

fn from_burn(linear: &Linear) -> Result<Layer> {
    let [inputs, outputs] = linear.weight.val().dims();
    let weights = values(linear.weight.val())?;
    let bias = linear.bias.as_ref().map_or(Ok(vec![0.0; outputs]), |bias| values(bias.val()))?;
    Ok(Layer {
        weights: Mat::from_fn(outputs, inputs, |i, j| weights[j * outputs + i].into()),
        bias: Col::from_fn(outputs, |i| bias[i].into()),
    })
}
