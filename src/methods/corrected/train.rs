//! From samples to a model.

use super::collider::Poker;
use super::corrections::{Corrections, MOST_CODES};
use super::course::Course;
use super::lesson::Lesson;
use super::model;
use crate::io::Archive;
use crate::methods::handles::{HELD_OUT, Handles};
use crate::nn::MOST_WIDTH;
use crate::reduce::{Job, Learned};
use crate::{Error, Result};

const RUNS: usize = 24;
const FIELDS: [usize; 2] = [24, 64];

pub(super) fn samples(job: &Job) -> Result<usize> {
    Handles::new(job.body()).and(Poker::new(job))?;
    if job.settings.hidden.iter().flatten().any(|width| !(1..=MOST_WIDTH).contains(width)) {
        return Err(Error::input(format!("each width in `train.hidden` must be from 1 to {MOST_WIDTH}")));
    }
    if sizes(job).iter().sum::<usize>() > MOST_CODES {
        return Err(Error::input(format!(
            "`train.internal` and `train.external` have room for {MOST_CODES} fields in all"
        )));
    }
    Ok(HELD_OUT + job.settings.runs.unwrap_or(RUNS))
}

/// The internal and the external fields, in whole fours.
fn sizes(job: &Job) -> [usize; 2] {
    [job.settings.internal.unwrap_or(FIELDS[0]), job.settings.external.unwrap_or(FIELDS[1])]
        .map(|size| size.min(1 << 20).next_multiple_of(4))
}

pub(super) fn fit(job: &Job, archives: Vec<Archive>) -> Result<Learned> {
    let (course, [internal, external]) = (Course::new(job, archives)?, sizes(job));
    let rig = course.bare_rig();
    let (internal, external) = rayon::join(
        || Lesson::internal(&course, &rig, internal).learn(job),
        || Lesson::external(&course, &rig, external).learn(job),
    );
    let corrections = Corrections { internal: internal?, external: external? };
    course.finish(job, corrections.added_to(rig), &corrections, Archive::default(), model::load)
}
