//! From samples to a model.

use super::coded::MOST_DENT_CODES;
use super::corrections::MOST_CODES;
use super::course::Course;
use super::external::DentLesson;
use super::sample::{self, Sampling};
use super::{internal, start};
use crate::basis::dent::DentShape;
use crate::io::Archive;
use crate::methods::handles::Handles;
use crate::nn::MOST_WIDTH;
use crate::reduce::{Job, Learned, Poker};
use crate::{Error, Result};

pub(super) const SAMPLING: Sampling = Sampling { tilt: 20.0, rests_in_one_state: false };

/// Also checks what `contact-field` has in common with it.
pub(crate) fn samples(job: &Job) -> Result<usize> {
    Handles::for_learning(job.body())?;
    sample::poker(job)?;
    if job.settings.hidden.iter().flatten().any(|width| !(1..=MOST_WIDTH).contains(width)) {
        return Err(Error::input(format!("each width in `train.hidden` must be from 1 to {MOST_WIDTH}")));
    }
    if job.settings.internal > Some(MOST_CODES) || job.settings.external > Some(MOST_DENT_CODES) {
        return Err(Error::input(format!(
            "`train.internal` has room for {MOST_CODES} fields, and `train.external` for {MOST_DENT_CODES}"
        )));
    }
    Ok(sample::count(job))
}

pub(super) fn fit(job: &Job, archives: Vec<Archive>) -> Result<Learned> {
    let course = Course::new(job, SAMPLING, archives)?;
    let corrections = internal::learn(job, &course, true)?;
    let mut arrays = Archive::default();
    if let Some(poker) = &course.poker {
        let rig = corrections.added_to(course.bare_rig());
        let lesson = DentLesson::new(job, &course, poker, &rig)?;
        let dent = lesson.with_network(true)?;
        let pads = &lesson.rehearsal.pads;
        pads.store(job.body(), &mut arrays);
        dent.store(&mut arrays);
        lesson.rehearsal.errors(|_, loads| dent.dents(job.body(), pads, loads)).note(&mut arrays);
    } else if job.settings.external != Some(0) && !job.source(0).colliders.is_empty() {
        Poker::warn_of_none(job);
    }
    course.finish(job, &corrections, arrays, start)
}
