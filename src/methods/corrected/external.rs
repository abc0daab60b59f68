//! Learns a [`CodedDent`]: the principal components of the true dents, each pad's codes in them, and the network.

use std::sync::Arc;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};
use rayon::prelude::*;

use super::coded::{CodedDent, network_input};
use super::course::Course;
use super::rehearsal::{DentExample, Rehearsal};
use crate::basis::PackedFields;
use crate::basis::dent::MOST_PADS;
use crate::methods::handles::Rig;
use crate::nn::{self, Examples, Gains, Recipe};
use crate::reduce::{Components, Job, PadLayout, Poker, fields, side_by_side};
use crate::{Error, Result};

/// In 2D and in 3D.
const FIELDS: [usize; 2] = [64, 128];
const HIDDEN: [usize; 2] = [128; 2];
const DESCENTS: usize = 15_000;
/// Bounds the memory and the time of the decomposition.
const MOST_SNAPSHOTS: usize = 1200;
/// How much strain energy counts beside displacement, in the PCA and so in the network's loss.
const STRAIN: f64 = 0.1;
/// What [`DentLesson::far_part`] leaves of the weight of a vertex at a pad.
const NEAR_WEIGHT: f64 = 0.05;
/// Two dents are taken to add if the cosine of their codes is below this.
const MOST_OVERLAP: f64 = 0.2;

/// The dents of a course, and their linear model.
pub(crate) struct DentLesson<'a> {
    pub(crate) rehearsal: Rehearsal<'a>,
    pub(crate) learned: Vec<DentExample<'a>>,
    pub(crate) checks: Vec<DentExample<'a>>,
    /// With no network.
    pub(crate) linear: CodedDent,
    /// Their products with a dent are its codes.
    duals: Mat<f64>,
    /// The exact linear dent of a unit of pressure on each pad.
    pad_dents: PackedFields,
}

/// The column that `of_pad` gives for each pad in turn.
fn by_pads(rehearsal: &Rehearsal, of_pad: impl Fn(usize) -> Mat<f64> + Send + Sync) -> Mat<f64> {
    let blocks: Vec<Mat<f64>> = (0..rehearsal.pads.len()).into_par_iter().map(of_pad).collect();
    side_by_side(&blocks.iter().map(Mat::as_ref).collect::<Vec<_>>())
}

impl<'a> DentLesson<'a> {
    /// `rig` has its corrections.
    pub(crate) fn new(job: &'a Job<'a>, course: &'a Course, poker: &'a Poker, rig: &'a Rig) -> Result<Self> {
        let body = job.body();
        let mut pad_dents = PackedFields::empty(body);
        let layout = PadLayout::new(job, poker, MOST_PADS);
        let pads = layout.pressed(job, &mut course.held_elasticity(job)?, |dents| pad_dents.extend(body, dents));

        job.report("finding principal components", 0, 1);
        let rehearsal = Rehearsal { job, course, poker, rig, pads: Arc::new(pads) };
        let learned = rehearsal.examples(course.learned());
        let checks = rehearsal.examples(course.checks());
        if learned.is_empty() {
            return Err(Error::Solve(format!("{}: no poke has reached a pad; raise `train.depth`", body.name)));
        }

        // Deep dents have the most to tell.
        let mut snapshots: Vec<(f32, &DentExample)> = learned
            .iter()
            .map(|example| (example.dent.iter().map(|u| u.length()).fold(0.0, f32::max), example))
            .collect();
        snapshots.sort_by(|a, b| b.0.total_cmp(&a.0));
        snapshots.truncate(MOST_SNAPSHOTS);
        let snapshots = fields(body, snapshots.len(), |column, vertex| snapshots[column].1.dent[vertex].as_dvec3());
        let components =
            Components::new(body, &snapshots, job.settings.external.unwrap_or(FIELDS[body.dimension() - 2]), STRAIN)?
                .padded();
        let duals = components.duals(body);

        let responses = by_pads(&rehearsal, |pad| duals.transpose() * pad_dents.unpacked(body, pad..pad + 1));
        let mut linear = CodedDent { fields: PackedFields::empty(body), responses, network: None };
        linear.fields.extend(body, &components.fields);
        Ok(Self { rehearsal, learned, checks, linear, duals, pad_dents })
    }

    /// With codes that fit each pad's dent far from the pad, and give little weight to what is within `range` of it.
    /// The nearest codes would spread the error of a peak that they cannot make over the whole body.
    pub(crate) fn far_part(&self, range: f64) -> CodedDent {
        let body = self.rehearsal.job.body();
        let size = self.duals.ncols();
        let components = self.linear.fields.unpacked(body, 0..size);
        let mut gram = components.transpose() * &components;
        let ridge = 1e-9 * gram.norm_max();
        gram.diagonal_mut().column_vector_mut().iter_mut().for_each(|entry| *entry += ridge);

        let codes_of = |pad: usize| {
            let middle = self.rehearsal.pads.position(body, pad);
            let discount = |vertex: usize| {
                let nearness = (1.0 - (middle.distance(body.rest(vertex)) / range).powi(4)).max(0.0);
                (1.0 - NEAR_WEIGHT) * nearness * nearness
            };
            let discounts: Vec<f64> = (0..body.masses.len()).map(discount).collect();
            let near: Vec<usize> = (0..3 * discounts.len()).filter(|row| discounts[row / 3] > 0.0).collect();
            let discounted =
                Mat::from_fn(near.len(), size, |i, code| discounts[near[i] / 3].sqrt() * components[(near[i], code)]);

            let weights = Col::from_fn(components.nrows(), |row| 1.0 - discounts[row / 3]);
            let weighted = weights.as_diagonal() * self.pad_dents.unpacked(body, pad..pad + 1);
            (&gram - discounted.transpose() * &discounted).partial_piv_lu().solve(components.transpose() * weighted)
        };
        CodedDent { responses: by_pads(&self.rehearsal, codes_of), ..self.linear.clone() }
    }

    /// The network has the shape and the descents that the scene asks for if it `takes_settings`.
    pub(crate) fn with_network(&self, takes_settings: bool) -> Result<CodedDent> {
        let job = self.rehearsal.job;
        let mut random = job.random(1 << 51);
        let mut learned = self.codes(&self.learned);
        let checks = self.codes(&self.checks);

        // Colliders that are apart make dents that add.
        for _ in 0..learned.len() / 2 {
            let [a, b] = [(); 2].map(|()| &learned[random.usize(..self.learned.len())]);
            if (a[0].transpose() * &b[0]).abs() < MOST_OVERLAP * a[0].norm_l2() * b[0].norm_l2() {
                learned.push([&a[0] + &b[0], &a[1] + &b[1]]);
            }
        }

        // The length of the codes must vary about as much as their direction does.
        let size = self.duals.ncols();
        let mean_length = learned.iter().map(|[linear, _]| linear.norm_l2()).sum::<f64>() / learned.len() as f64;
        let units = Col::from_fn(size + 4, |input| if input == size { 0.5 / mean_length } else { 1.0 });
        let examples = |codes: &[[Col<f64>; 2]]| {
            let inputs: Vec<_> = codes.iter().map(|[linear, _]| network_input(linear)).collect();
            Examples {
                inputs: Mat::from_fn(size + 4, codes.len(), |i, j| units[i] * inputs[j][i]),
                outputs: Mat::from_fn(size, codes.len(), |i, j| codes[j][1][i] - codes[j][0][i]),
                gains: Gains::Each(Mat::from_fn(size, codes.len(), |_, j| inputs[j][size])),
            }
        };

        let steps = job.settings.descents.filter(|_| takes_settings).unwrap_or(DESCENTS);
        let recipe = Recipe {
            hidden: job.settings.hidden.as_deref().filter(|_| takes_settings).unwrap_or(&HIDDEN),
            activation: job.settings.activation.unwrap_or_default(),
            steps,
            batch: 128,
            progress: &|done| job.report_descent("fitting the dent's codes", done, steps),
        };
        let mut network = nn::fit_checked(examples(&learned), &examples(&checks), &recipe, &mut random)?;
        network.iter_mut().for_each(|network| network.take_scaled_inputs(&units));
        Ok(CodedDent { network, ..self.linear.clone() })
    }

    /// For each example, the codes of its linear dent and those of its true one.
    fn codes(&self, examples: &[DentExample]) -> Vec<[Col<f64>; 2]> {
        let body = self.rehearsal.job.body();
        let of_some = |examples: &[DentExample]| {
            let codes = self.duals.transpose() * fields(body, examples.len(), |j, v| examples[j].dent[v].as_dvec3());
            let both = examples.iter().zip(codes.col_iter());
            both.map(|(example, codes)| [self.linear.linear_codes(&example.loads), codes.to_owned()])
                .collect::<Vec<_>>()
        };
        examples.chunks(256).flat_map(of_some).collect()
    }
}
