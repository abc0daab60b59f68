//! From samples to a model: the internal corrections, the dent's far part, its field, and the held-out errors.

use faer::Mat;
use fastrand::Rng;
use glam::DVec3;
use rayon::prelude::*;

use super::field::{ContactField, surroundings};
use super::fit::{HIDDEN, POINTS, fit_field};
use super::view::{INPUTS, Scales, USUAL_STRENGTH, View};
use super::{baselines, start};
use crate::basis::dent::DentShape;
use crate::io::Archive;
use crate::methods::corrected::course::Course;
use crate::methods::corrected::external::DentLesson;
use crate::methods::corrected::rehearsal::DentExample;
use crate::methods::corrected::sample::Sampling;
use crate::methods::corrected::{self, internal};
use crate::nn::{self, Examples, Gains};
use crate::reduce::{Job, Learned, Poker};
use crate::{Error, Result};

pub(super) const SAMPLING: Sampling = Sampling { tilt: 180.0, rests_in_one_state: true };

/// The field's range in thicknesses of the collider, and its least in spacings of the pads.
const RANGE_THICKNESSES: f64 = 2.5;
const RANGE_SPACINGS: f64 = 5.0;
/// The share of a dent's [`POINTS`] that is drawn evenly. The others are drawn by the strength of the loads.
const EVEN_SHARE: f64 = 0.2;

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
        drawn(near.filter_map(point).collect(), &mut job.random(index as u64 + (1 << 42)))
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
        let share = (1.0 - EVEN_SHARE) * view.axes.x_axis.length() / total + EVEN_SHARE / count;
        let chance = (POINTS as f64 * share).min(1.0);
        let scale = chance.sqrt().recip();
        view.axes *= scale;
        *remainder *= scale;
        random.f64() < chance
    });
    points
}
