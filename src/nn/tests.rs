use faer::{Col, ColRef, Mat};
use fastrand::Rng;

use super::network::Layer;
use super::*;
use crate::gpu::harness::{gpu, run};
use crate::gpu::{Buffers, Constants, LOOP_LIMIT};
use crate::scene::Activation;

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

#[test]
fn products_match_differences_and_each_other() {
    let random = &mut Rng::with_seed(1);
    for network in ACTIVATIONS.map(|activation| network(random, &[7, 30, 18, 5], activation)) {
        let (x, v, w, h) = (draw(random, 7), draw(random, 7), draw(random, 5), 1e-6);
        let [ahead, here, behind] =
            [h, 0.0, -h].map(|t| network.forward(&x.iter().zip(&v).map(|(x, v)| x + t * v).collect::<Vec<_>>()));
        let (pushed, w) = (network.push(&here, &v), ColRef::from_slice(&w));
        assert!(
            ((ahead.output() - behind.output()) * faer::Scale(0.5 / h) - &pushed).norm_l2() < 1e-7 * pushed.norm_l2()
        );
        assert!((w.transpose() * pushed - ColRef::from_slice(&v).transpose() * network.pull(&here, w)).abs() < 1e-12);
    }
}

#[test]
fn kernels_match_the_reference_up_to_the_widest_layers_and_far_out() {
    let text = "#import nn/network
        @compute @workgroup_size(LANES) fn main(@builtin(local_invocation_index) index: u32) {
            lane = index;
            push_network(0u, 0u, 0u);
            push_network(0u, 0u, QUADS);
            pull_network(0u, 0u, 2u * QUADS);
        }";
    let random = &mut Rng::with_seed(2);
    let cases =
        [(&[7, 30, 18, 5][..], 16, 1.0), (&[3, 9, 2], 16, 200.0), (&[10, MOST_WIDTH, MOST_WIDTH, 121], 256, 1.0)];
    for ((widths, lanes, reach), activation) in
        cases.into_iter().flat_map(|case| ACTIVATIONS.map(|activation| (case, activation)))
    {
        let network = network(random, widths, activation);
        let (quads, outputs) = (network.quads(), network.outputs());
        assert!(3 * network.loops(lanes) < LOOP_LIMIT);
        let x: Vec<f64> = draw(random, widths[0]).into_iter().map(|x| reach * x).collect();
        let (v, w, output) = (draw(random, widths[0]), draw(random, outputs), 4 * (quads - outputs.div_ceil(4)));
        let (mut table, mut activations) = (Vec::new(), vec![0.0; 12 * quads]);
        network.append_to(&mut table);
        for (place, values) in [(0, &x), (4 * quads, &v), (8 * quads + output, &w)] {
            activations[place..].iter_mut().zip(values).for_each(|(slot, &value)| *slot = value as f32);
        }
        let mut buffers = Buffers::new(gpu(), 1);
        buffers.table("networks", table.as_flattened()).unwrap();
        buffers.filled("activations", &activations).unwrap();
        run(&buffers, text, &Constants::default().count("LANES", lanes).count("QUADS", quads), 1);

        let (found, trace) = (buffers.read::<f32>("activations", 12 * quads).unwrap(), network.forward(&x));
        let pulled = network.pull(&trace, ColRef::from_slice(&w));
        for (place, truth) in
            [(output, trace.output().to_owned()), (4 * quads + output, network.push(&trace, &v)), (8 * quads, pulled)]
        {
            let miss = Col::from_fn(truth.nrows(), |i| f64::from(found[place + i]) - truth[i]).norm_l2();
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
