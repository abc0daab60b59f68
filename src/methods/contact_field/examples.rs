//! Dents of the whole body as examples for a network at single points.

use faer::Mat;
use fastrand::Rng;
use glam::DVec3;
use rayon::prelude::*;

use super::field::{View, falloff, write_inputs};
use crate::methods::corrected::sample::Example;
use crate::methods::handles::Rig;
use crate::nn::{Examples, Network};
use crate::world::Solid;

/// Points of the volume, and edges of the surface, that each dent gives.
const POINTS: usize = 96;
const EDGES: usize = 24;
/// The share of the dents' squared size that lies within nine tenths of a field's range.
const COVERED: f64 = 0.975;

/// Whether a point's inputs are weighted by its row of the basis. Without, they are the paper's equation 3.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Inputs {
    Sparse,
    Dense,
}

/// One dent in its collider's space.
pub(super) struct Seen<'a> {
    rig: &'a Rig,
    view: View,
    /// `x̃`, and the dent in the collider's axes.
    positions: Vec<DVec3>,
    truth: Vec<DVec3>,
}

impl<'a> Seen<'a> {
    /// `rig` has no dents of its own yet.
    pub(super) fn new(body: &Solid, rig: &'a Rig, example: &Example) -> Self {
        let stance = example.stance(rig);
        let view = View::new(&rig.posture(body, &stance, &[]), 0);
        let base = rig.place_all(body, &stance);
        let truth = example.in_world(rig).into_iter().map(|u| view.axes.transpose() * u).collect();
        Self {
            rig,
            view,
            positions: base.iter().enumerate().map(|(v, u)| body.rest(v) - body.centre + u).collect(),
            truth,
        }
    }

    fn distance(&self, v: usize) -> f64 {
        self.positions[v].distance(self.view.origin)
    }

    fn inputs(&self, vertices: &[usize], kind: Inputs) -> Mat<f64> {
        let weights = &self.rig.weights.values;
        let (mut inputs, ones) = (
            Mat::zeros(self.rig.skeleton.dimension * (1 + weights.nrows()), vertices.len()),
            vec![1.0; weights.nrows()],
        );
        for (j, &v) in vertices.iter().enumerate() {
            let point_weights = if kind == Inputs::Sparse { weights.col_as_slice(v) } else { &ones };
            let seen =
                self.view.inputs(self.positions[v], point_weights).map(|vector| self.view.axes.transpose() * vector);
            write_inputs(seen, self.rig.skeleton.dimension, inputs.col_as_slice_mut(j));
        }
        inputs
    }

    /// The squared error of a field over the whole body, and the dent's squared size.
    pub(super) fn squares(&self, network: &Network, range: f64, kind: Inputs) -> [f64; 2] {
        let all: Vec<usize> = (0..self.truth.len()).collect();
        let batch = network.forward_all(self.inputs(&all, kind).as_ref());
        let found = |v: usize| falloff(range, self.distance(v))[0] * DVec3::from_slice(batch.outputs().col_as_slice(v));
        all.iter().fold([0.0; 2], |[miss, size], &v| {
            [miss + found(v).distance_squared(self.truth[v]), size + self.truth[v].length_squared()]
        })
    }
}

/// How far from the collider's origin a field must reach.
pub(super) fn range(body: &Solid, rig: &Rig, dents: &[&Example]) -> f64 {
    let some = dents.par_iter().step_by(dents.len().div_ceil(100)).map(|example| Seen::new(body, rig, example));
    let mut parts: Vec<[f64; 2]> = some
        .flat_map_iter(|seen| (0..seen.truth.len()).map(move |v| [seen.distance(v), seen.truth[v].length_squared()]))
        .collect();
    parts.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let mut left = COVERED * parts.iter().map(|part| part[1]).sum::<f64>();
    let is_enough = |part: &&[f64; 2]| {
        left -= part[1];
        left < 0.0
    };
    parts.iter().find(is_enough).map_or(body.diagonal, |part| part[0] / 0.9)
}

/// Points within `range` of each dent, drawn more often near the collider, and the ends of surface edges as pairs.
pub(super) fn examples(body: &Solid, rig: &Rig, dents: &[&Example], range: f64, kind: Inputs, seed: u64) -> Examples {
    let edges = body.mesh.boundary_edges();
    let own = |(n, example): (usize, &&Example)| {
        let (seen, mut random) = (Seen::new(body, rig, example), Rng::with_seed(seed + n as u64));
        let mut is_drawn = |v: usize| body.masses[v] > 0.0 && seen.distance(v) < range * (0.4 + 0.6 * random.f64());
        let mut ends: Vec<[usize; 2]> =
            edges.iter().map(|edge| edge.map(|v| v as usize)).filter(|edge| is_drawn(edge[0])).collect();
        let mut points: Vec<usize> = (0..seen.truth.len()).filter(|&v| is_drawn(v)).collect();
        random.shuffle(&mut ends);
        random.shuffle(&mut points);
        // One that does not touch has little to teach.
        let share = if example.correction.is_empty() { 2 } else { 1 };
        ends.truncate(EDGES / share);
        let vertices = [ends.as_flattened(), &points[..points.len().min(POINTS / share)]].concat();
        let targets: Vec<_> = vertices.iter().map(|&v| (seen.truth[v], falloff(range, seen.distance(v))[0])).collect();
        (seen.inputs(&vertices, kind), targets, ends.len())
    };
    let (mut blocks, mut targets, mut pairs) = (Vec::new(), Vec::new(), Vec::new());
    for (inputs, own, ends) in dents.par_iter().enumerate().map(own).collect::<Vec<_>>() {
        pairs.extend((0..ends).map(|k| [targets.len() + 2 * k, targets.len() + 2 * k + 1]));
        targets.extend(own);
        blocks.push(inputs);
    }
    Examples {
        inputs: crate::reduce::side_by_side(&blocks.iter().map(Mat::as_ref).collect::<Vec<_>>()),
        outputs: Mat::from_fn(3, targets.len(), |i, j| targets[j].0[i]),
        gains: Some(Mat::from_fn(3, targets.len(), |_, j| targets[j].1)),
        pairs,
    }
}
