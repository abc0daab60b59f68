//! From samples to a model: the internal corrections, the dent's far part, its field, and the held-out errors.

use faer::{Col, Mat};
use fastrand::Rng;
use glam::DVec3;
use rayon::prelude::*;

use super::field::{ContactField, surroundings};
use super::view::{INPUTS, Scales, USUAL_STRENGTH, View};
use super::{baselines, start};
use crate::basis::dent::DentShape;
use crate::io::Archive;
use crate::methods::corrected::course::Course;
use crate::methods::corrected::external::DentLesson;
use crate::methods::corrected::rehearsal::DentExample;
use crate::methods::corrected::sample::Sampling;
use crate::methods::corrected::{self, internal};
use crate::nn::{self, Examples, Gains, Network, Recipe};
use crate::reduce::{Job, Learned, Poker};
use crate::{Error, Result};

pub(super) const SAMPLING: Sampling = Sampling { tilt: 180.0, rests_in_one_state: true };

const HIDDEN: [usize; 2] = [32; 2];
const DESCENTS: usize = 30_000;
/// The field's range in thicknesses of the collider, and its least in spacings of the pads.
const RANGE_THICKNESSES: f64 = 2.5;
const RANGE_SPACINGS: f64 = 5.0;
/// About how many vertices each dent gives.
const POINTS: usize = 120;

pub(super) fn samples(job: &Job) -> Result<usize> {
    nn::check_point_shape(job.settings.hidden.as_deref().unwrap_or(&HIDDEN), nn::MOST_POINT_WIDTH)?;
    if job.settings.external == Some(0) {
        return Err(Error::input("`contact-field` takes a `train.external` above zero"));
    }
    Poker::check_wanted(job, "contact-field")?;
    corrected::train::samples(job)
}

pub(super) fn fit(job: &Job, archives: Vec<Archive>) -> Result<Learned> {
    let course = Course::new(job, SAMPLING, archives)?;
    let corrections = internal::learn(job, &course, false)?;
    let rig = corrections.added_to(course.bare_rig());
    let learn = |poker: Poker| learn_dents(&DentLesson::new(job, &course, &poker, &rig)?);
    let arrays = Poker::expected(job)?.map(learn).transpose()?;
    course.finish(job, &corrections, arrays.unwrap_or_default(), start)
}

/// The arrays of the pads and the field, with their errors.
fn learn_dents(lesson: &DentLesson) -> Result<Archive> {
    let job = lesson.rehearsal.job;
    let body = job.body();
    let pads = &lesson.rehearsal.pads;

    // In 2D the components alone come near a dent, and their own network is worth more than a smooth far part.
    let mut field = unlearned_field(lesson);
    field.far = match body.dimension() {
        2 => lesson.with_network(false)?,
        _ => lesson.far_part(field.scales.range),
    };
    let [learned, checks] = [&lesson.learned, &lesson.checks].map(|dents| point_examples(lesson, &field, dents));
    field.network = fit_field(job, "fitting the field", learned, checks)?;

    let mut arrays = Archive::default();
    pads.store(body, &mut arrays);
    field.store(&mut arrays);
    lesson.rehearsal.errors(|_, loads| field.dents(body, pads, loads)).note(&mut arrays);
    if job.settings.baselines {
        baselines::measure(lesson, field.scales.range, &mut arrays)?;
    }
    Ok(arrays)
}

/// With no network yet.
fn unlearned_field(lesson: &DentLesson) -> ContactField {
    let rehearsal = &lesson.rehearsal;
    let body = rehearsal.job.body();
    let range = (RANGE_THICKNESSES * rehearsal.poker.size.thickness).max(RANGE_SPACINGS * rehearsal.pads.spacing);

    // The mean dent has the usual strength.
    let forces = lesson.learned.iter().flat_map(|example| &example.loads).map(|load| load.force.length());
    let compliance = USUAL_STRENGTH * lesson.learned.len() as f64 / forces.sum::<f64>();

    let held: Vec<DVec3> = rehearsal.course.handles.frames.concat().iter().map(|&v| body.rest(v as usize)).collect();
    let room = |vertex: usize| {
        let nearest = held.iter().map(|held| held.distance(body.rest(vertex))).fold(range, f64::min);
        if body.masses[vertex] > 0.0 { nearest / range } else { 0.0 }
    };
    let rooms: Vec<f64> = (0..body.masses.len()).into_par_iter().map(room).collect();
    ContactField {
        far: lesson.linear.clone(),
        network: None,
        scales: Scales { range, compliance },
        surroundings: surroundings(body, rooms.into_iter()),
    }
}

/// For some vertices in range of each dent: what they see, and what the far part leaves of the dent.
fn point_examples(lesson: &DentLesson, field: &ContactField, dents: &[DentExample]) -> Examples {
    let job = lesson.rehearsal.job;
    let body = job.body();
    let pads = &lesson.rehearsal.pads;
    let of_dent = |(index, example): (usize, &DentExample)| {
        let far = field.far.dents(body, pads, &example.loads);
        let sources = field.scales.sources(body, pads, &example.loads);
        let may_be_in_range = field.scales.bounds(&sources);
        let point = |vertex: usize| {
            let view = field.scales.view(&sources, body.rest(vertex), field.surroundings[vertex], far[vertex])?;
            Some((view, example.dent[vertex].as_dvec3() - far[vertex]))
        };
        let near = (0..far.len()).filter(|&vertex| may_be_in_range(body.rest(vertex)));
        drawn(near.filter_map(point).collect(), &mut job.random(index + (1 << 42)))
    };
    let points: Vec<(View, DVec3)> = dents.par_iter().enumerate().flat_map_iter(of_dent).collect();

    Examples {
        inputs: Mat::from_fn(INPUTS, points.len(), |input, point| points[point].0.inputs[input]),
        outputs: Mat::from_fn(3, points.len(), |axis, point| points[point].1[axis]),
        gains: Gains::Axes(Mat::from_fn(9, points.len(), |entry, point| {
            points[point].0.axes.col(entry / 3)[entry % 3]
        })),
    }
}

/// About [`POINTS`] of them. Those near the loads are likelier, and are scaled down so that the loss keeps its mean.
fn drawn(mut points: Vec<(View, DVec3)>, random: &mut Rng) -> Vec<(View, DVec3)> {
    let total: f64 = points.iter().map(|(view, _)| view.axes.x_axis.length()).sum();
    let count = points.len() as f64;
    points.retain_mut(|(view, remainder)| {
        let chance = (POINTS as f64 * (0.8 * view.axes.x_axis.length() / total + 0.2 / count)).min(1.0);
        let scale = chance.sqrt().recip();
        view.axes *= scale;
        *remainder *= scale;
        random.f64() < chance
    });
    points
}

/// A network of the shape that the scene asks for, unless none does better than none.
pub(super) fn fit_field(
    job: &Job,
    stage: &str,
    mut learned: Examples,
    mut checks: Examples,
) -> Result<Option<Network>> {
    // Each input gets about the same spread.
    let unit = |input: usize| {
        let values = learned.inputs.row(input);
        let count = values.ncols() as f64;
        let variance = values.squared_norm_l2() / count - (values.sum() / count).powi(2);
        1.0 / (variance.max(0.0).sqrt() + 0.01 * values.norm_max()).max(1e-12)
    };
    let units = Col::from_fn(learned.inputs.nrows(), unit);
    learned.inputs = units.as_diagonal() * &learned.inputs;
    checks.inputs = Mat::from_fn(units.nrows(), checks.inputs.ncols(), |i, j| units[i] * checks.inputs[(i, j)]);

    let steps = job.settings.descents.unwrap_or(DESCENTS);
    let recipe = Recipe {
        hidden: job.settings.hidden.as_deref().unwrap_or(&HIDDEN),
        activation: job.settings.activation.unwrap_or_default(),
        steps,
        batch: 512,
        progress: &|done| job.report_descent(stage, done, steps),
    };
    let mut network = nn::fit_checked(learned, &checks, &recipe, &mut job.random(1 << 52))?;
    network.iter_mut().for_each(|network| network.take_scaled_inputs(&units));
    Ok(network)
}
