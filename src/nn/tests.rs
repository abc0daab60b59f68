use faer::{Col, ColRef, Mat};
use fastrand::Rng;
use glam::Vec4;

use super::network::Layer;
use super::*;
use crate::gpu::harness::{gpu, run};
use crate::gpu::{Buffers, Constants};
use crate::scene::Activation;
use crate::solver::gpu::affine::records::quad_of;

const ACTIVATIONS: [Activation; 2] = [Activation::Tanh, Activation::Elu];

fn draw(random: &mut Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| 2.0 * random.f64() - 1.0).collect()
}

pub(crate) fn network(random: &mut Rng, widths: &[usize], activation: Activation) -> Network {
    let layer = |sides: &[usize]| {
        let weights = Mat::from_fn(sides[1], sides[0], |_, _| (4.0 * random.f64() - 2.0) / (sides[0] as f64).sqrt());
        Layer { weights, bias: Col::from_fn(sides[1], |_| random.f64() - 0.5) }
    };
    Network { layers: widths.windows(2).map(layer).collect(), activation }
}

fn column(values: &[f64]) -> Mat<f64> {
    ColRef::from_slice(values).as_mat().to_owned()
}

#[test]
fn products_match_differences() {
    let random = &mut Rng::with_seed(1);
    for network in ACTIVATIONS.map(|activation| network(random, &[7, 30, 18, 5], activation)) {
        let input = draw(random, 7);
        let direction = draw(random, 7);
        let moved = |by: f64| input.iter().zip(&direction).map(|(x, v)| x + by * v).collect::<Vec<_>>();
        let [ahead, here, behind] = [1e-6, 0.0, -1e-6].map(|by| network.forward(&moved(by)));
        let pushed = network.push(&here, column(&direction));
        let differences = (ahead.output() - behind.output()) * faer::Scale(0.5e6);
        assert!((differences - pushed.col(0)).norm_l2() < 1e-7 * pushed.norm_l2());
    }
}

#[test]
fn kernels_match_the_reference_up_to_the_widest_layers_and_far_out() {
    let text = "#import nn/network
@records places: NetworkPlace;
@bind var<storage, read_write> results: array<mat2x4f>;
@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    let outputs = run_network(places(0u), 0u);
    for (var i = lane; i < arrayLength(&results); i += LANES) {
        results[i] = network_signals[outputs + i];
    }
}";
    let random = &mut Rng::with_seed(2);
    let cases =
        [(&[7, 30, 18, 5][..], 16, 1.0), (&[3, 9, 2], 64, 200.0), (&[10, MOST_WIDTH, MOST_WIDTH, 121], 16, 1.0)];
    for ((widths, lanes, reach), activation) in cases.into_iter().flat_map(|case| ACTIVATIONS.map(|own| (case, own))) {
        let network = network(random, widths, activation);
        let input: Vec<f64> = draw(random, widths[0]).into_iter().map(|x| reach * x).collect();
        let direction = draw(random, widths[0]);
        let output_quads = network.outputs().div_ceil(4);

        let mut buffers = Buffers::new(gpu(), 1);
        let mut tables = NetworkTables::default();
        buffers.records("places", &[tables.push(&network)]).unwrap();
        buffers.zeroed::<[Vec4; 2]>("results", output_quads).unwrap();
        let constants = tables.add_to(&mut buffers, Constants::default(), 1, lanes, 1).unwrap();
        let signal = |first: usize| [&input, &direction].map(|values| quad_of(first, widths[0], |i| values[i]));
        buffers.write("network_signals", &(0..widths[0]).step_by(4).map(signal).collect::<Vec<_>>());
        run(&buffers, text, &constants, 1);

        let found = buffers.read::<[Vec4; 2]>("results", output_quads).unwrap();
        let trace = network.forward(&input);
        let pushed = network.push(&trace, column(&direction));
        for (part, truth) in [trace.output(), pushed.col(0)].into_iter().enumerate() {
            let miss = Col::from_fn(truth.nrows(), |i| f64::from(found[i / 4][part][i % 4]) - truth[i]).norm_l2();
            assert!(miss < 1e-4 * (1.0 + truth.norm_l2()), "{widths:?} {activation:?}: {miss}");
        }
    }
}

#[cfg(feature = "neural")]
#[test]
fn burn_gives_the_same_outputs_and_learns_on_both_of_its_backends() {
    use burn::tensor::{Device, DeviceKind};
    let random = &mut Rng::with_seed(3);
    let inputs = Mat::from_fn(2, 128, |_, _| 2.0 * random.f64() - 1.0);
    let examples = Examples::new(inputs.clone(), Mat::from_fn(1, 128, |_, j| inputs[(0, j)] - inputs[(1, j)].abs()));
    let outputs =
        |network: &Network| Mat::from_fn(1, 128, |_, j| network.forward(examples.inputs.col_as_slice(j)).output()[0]);
    for (device, activation) in [
        (Device::flex(), Activation::Tanh),
        (Device::flex(), Activation::Elu),
        (Device::wgpu(DeviceKind::DefaultDevice), Activation::Tanh),
    ] {
        let start = network(random, &[2, 16, 1], activation);
        let recipe = Recipe { hidden: &[], activation, steps: 150, batch: 128, progress: &|_| () };
        let mut networks = [start.clone()];
        adam::descend(&device, &mut networks, &objective::Objective::Regression(&examples), &recipe, random).unwrap();
        let [fitted] = networks;
        assert!(
            (outputs(&fitted) - &examples.outputs).norm_l2() < 0.5 * (outputs(&start) - &examples.outputs).norm_l2()
        );

        let batch = adam::rows(&examples.inputs, &(0..128).collect::<Vec<_>>(), &device);
        let theirs = adam::values(adam::forward(&adam::to_burn(&fitted, &device), activation, batch)).unwrap();
        assert!(
            outputs(&fitted).row(0).iter().zip(theirs).all(|(ours, theirs)| (ours - f64::from(theirs)).abs() < 1e-4)
        );
    }
}
