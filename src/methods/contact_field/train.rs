//! From samples to a model: the internal corrections, the field, the cubature, and the held-out errors.

use std::sync::Arc;

use rayon::prelude::*;

use super::examples::{Inputs, Seen, examples, range};
use super::field::DentField;
use super::model;
use crate::io::Archive;
use crate::methods::corrected::collider::Poker;
use crate::methods::corrected::corrections::{Corrections, MOST_CODES};
use crate::methods::corrected::course::Course;
use crate::methods::corrected::lesson::Lesson;
use crate::methods::corrected::sample::Example;
use crate::methods::handles::{HELD_OUT, Handles, Stance};
use crate::nn::{self, Network, Recipe};
use crate::reduce::{Job, Learned};

use crate::{Error, Result};

const RUNS: usize = 32;
const HIDDEN: [usize; 3] = [40; 3];
const DESCENTS: usize = 20_000;
/// The principal components of `corrected`, where it is fitted for comparison.
const BASELINE_FIELDS: usize = 64;

pub(super) fn runs(job: &Job) -> usize {
    job.settings.runs.unwrap_or(RUNS)
}

pub(super) fn samples(job: &Job) -> Result<usize> {
    Handles::new(job.body())?;
    nn::check_point_shape(job.settings.hidden.as_deref().unwrap_or(&HIDDEN), nn::MOST_POINT_WIDTH)?;
    if job.settings.internal > Some(MOST_CODES) || job.settings.radii.is_some() {
        return Err(Error::input(format!(
            "`contact-field` takes no `train.radii`, and a `train.internal` of up to {MOST_CODES}"
        )));
    }
    let none = || Error::input("`contact-field` needs a collider that is no plane and not inside out");
    Poker::new(job)?.ok_or_else(none).map(|_| HELD_OUT + runs(job))
}

pub(super) fn fit(job: &Job, archives: Vec<Archive>) -> Result<Learned> {
    let (body, course) = (job.body(), Course::new(job, archives)?);
    let dents = course.external();
    let bare_rig = course.bare_rig();
    let internal =
        Lesson::internal(&course, &bare_rig, job.settings.internal.unwrap_or(0).next_multiple_of(4)).learn(job)?;
    let corrections = Corrections { internal, external: None };
    let mut rig = corrections.added_to(bare_rig);
    let range = range(body, &rig, &dents);
    log::debug!("the field reaches {range:.4}");

    let learn = |kind: Inputs| -> Result<Network> {
        let (random, steps) = (&mut job.random(1 << 50), job.settings.descents.unwrap_or(DESCENTS));
        let progress =
            |done: usize| job.report_descent("fitting the field", done * usize::from(kind == Inputs::Sparse), steps);
        let (hidden, activation) =
            (job.settings.hidden.as_deref().unwrap_or(&HIDDEN), job.settings.activation.unwrap_or_default());
        let all = examples(body, &rig, &dents, range, kind, random.u64(..1 << 60));
        nn::fit(all, &Recipe { hidden, activation, steps, batch: 512, progress: &progress }, random)
    };
    let error = |network: &Network, kind: Inputs| {
        dent_error(&course, |example| Seen::new(body, &rig, example).squares(network, range, kind))
    };
    let baselines = || -> Result<_> {
        let dense = error(&learn(Inputs::Dense)?, Inputs::Dense);
        Ok([("dense_dent_error", dense), ("corrected_dent_error", corrected_error(job, &course)?)])
    };
    let (network, baselines) =
        rayon::join(|| learn(Inputs::Sparse), || job.settings.baselines.then(baselines).transpose());
    let (field, mut arrays) = (DentField { network: network?, range }, Archive::default());
    let errors =
        [("dent_error", error(&field.network, Inputs::Sparse))].into_iter().chain(baselines?.into_iter().flatten());
    arrays.metadata.extend(errors.map(|(key, error)| (key.to_owned(), error.to_string())));
    model::store(&field, &mut arrays);
    rig.corrections.push(Arc::new(field));
    course.finish(job, rig, &corrections, arrays, model::load)
}

/// `‖u − u_full‖ / ‖u_full‖` of the held-out dents alone, from the two squares of each.
fn dent_error(course: &Course, squares: impl Fn(&Example) -> [f64; 2] + Sync) -> f64 {
    let all: Vec<[f64; 2]> = course.held_out_external().into_par_iter().map(&squares).collect();
    let [miss, size] = [0, 1].map(|k| all.iter().map(|own| own[k]).sum::<f64>());
    (miss / size.max(f64::MIN_POSITIVE)).sqrt()
}

/// That of `corrected`, with its own default network, fitted to the same dents.
fn corrected_error(job: &Job, course: &Course) -> Result<f64> {
    let bare_rig = course.bare_rig();
    let external = Lesson::external(course, &bare_rig, BASELINE_FIELDS).with_defaults().learn(job)?;
    let rig = Corrections { internal: None, external }.added_to(bare_rig);
    Ok(dent_error(course, |example| {
        let dented = rig.place_all(job.body(), &example.stance(&rig));
        let undented = rig.place_all(job.body(), &Stance::alone(example.poses.clone()));
        let found = dented.into_iter().zip(undented).map(|(with, without)| with - without);
        found.zip(example.in_world(&rig)).fold([0.0; 2], |[miss, size], (own, truth)| {
            [miss + own.distance_squared(truth), size + truth.length_squared()]
        })
    }))
}
