//! All that a training on handles has sampled, and what ends it: the cubature and the held-out errors.

use glam::DVec3;
use rayon::prelude::*;

use super::corrections::Corrections;
use super::examples::{Examples, State};
use super::model;
use super::sample::{self, CHECKS, Sampling};
use crate::io::Archive;
use crate::methods::Start;
use crate::methods::handles::cubature::Pose;
use crate::methods::handles::{self, Handles, Rig, Stance};
use crate::reduce::{Elasticity, Job, Learned, Poker, Run};
use crate::{Error, Result};

/// Cells of the cubature for each coordinate, and the least and most in all, unless the scene says otherwise.
const CELLS_PER_COORDINATE: usize = 6;
const CUBATURE: [usize; 2] = [160, 500];

pub(crate) struct Course {
    pub(crate) handles: Handles,
    pub(crate) sampling: Sampling,
    pub(crate) poker: Option<Poker>,
    samples: Vec<Examples>,
    /// The replays of the samples that are held out.
    truths: Vec<Run>,
}

/// The squared length of an error, and that of the truth.
#[derive(Clone, Copy, Default)]
pub(crate) struct Squares([f64; 2]);

impl Squares {
    /// From what was found and what is true, at each vertex.
    pub(crate) fn new(pairs: impl Iterator<Item = (DVec3, DVec3)>) -> Self {
        pairs.map(|(found, truth)| Self([found.distance_squared(truth), truth.length_squared()])).sum()
    }

    /// None if the truth is zero.
    pub(crate) fn error(self) -> Option<f64> {
        let [miss, size] = self.0;
        (size > 0.0).then(|| (miss / size).sqrt())
    }
}

impl std::iter::Sum for Squares {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |Self(sum), Self(more)| Self([sum[0] + more[0], sum[1] + more[1]]))
    }
}

impl Course {
    pub(crate) fn new(job: &Job, sampling: Sampling, archives: Vec<Archive>) -> Result<Self> {
        let handles = Handles::for_learning(job.body())?;
        let held_out = sample::held_out(job);
        let truths =
            archives[..held_out].iter().map(|archive| Run::from_sample(job, archive)).collect::<Result<_>>()?;
        let samples = archives.into_iter().map(|archive| Examples::load(job.body(), &handles.skeleton, &archive));
        let samples = samples.collect::<Result<_>>()?;
        let course = Self { handles, sampling, poker: sample::poker(job)?, samples, truths };

        let states: usize = course.learned().iter().map(|sample| sample.states.len()).sum();
        let dents: usize = course.learned().iter().flat_map(|sample| &sample.pokes).map(|poke| poke.dents.len()).sum();
        log::debug!("{states} states and {dents} dents");
        if states == 0 || (course.poker.is_some() && dents == 0) {
            return Err(Error::Solve(format!(
                "{}: no static solve converged, or the handles invert the body in every state",
                job.body().name
            )));
        }
        Ok(course)
    }

    pub(crate) fn bare_rig(&self) -> Rig {
        handles::model::bare(&self.handles)
    }

    pub(crate) fn held_out(&self) -> &[Examples] {
        &self.samples[..self.truths.len()]
    }

    pub(crate) fn checks(&self) -> &[Examples] {
        &self.samples[self.truths.len()..][..CHECKS]
    }

    pub(crate) fn learned(&self) -> &[Examples] {
        &self.samples[self.truths.len() + CHECKS..]
    }

    /// That of the body at rest, with its handles held as in the samples.
    pub(crate) fn held_elasticity(&self, job: &Job) -> Result<Elasticity> {
        let poses = self.handles.skeleton.rest_poses();
        let restraint = self.handles.restraint(job.body(), &self.bare_rig(), &poses);
        Elasticity::restrained(job.body(), &restraint)
    }

    /// Adds the handles, their `corrections` and their cubature to `arrays`, and measures the model that `start` makes of
    /// those.
    pub(crate) fn finish(
        &self,
        job: &Job,
        corrections: &Corrections,
        mut arrays: Archive,
        start: Start,
    ) -> Result<Learned> {
        let mut rig = corrections.added_to(self.bare_rig());
        let states = self.learned().iter().flat_map(|sample| &sample.states);
        let pose =
            |state: &State| Pose { stance: Stance::alone(state.poses.clone()), relaxed: Some(state.relaxed(&rig)) };
        let poses = states.map(pose).collect();
        let cells = (CELLS_PER_COORDINATE * rig.skeleton.free_coordinates().len()).clamp(CUBATURE[0], CUBATURE[1]);
        handles::cubature::fit(job, &mut rig, poses, cells)?;
        handles::model::store(&self.handles, &rig, &mut arrays);
        model::store(job.body(), corrections, &mut arrays);

        arrays.note_error("internal_error", self.internal_error(job, &rig));
        let held_out_error = Run::held_out_error(job, &self.truths, |problem| start(problem, &arrays, None))?;
        Ok(Learned { arrays, held_out_error })
    }

    /// The paper's measure, `‖x − x_full‖ / ‖x_full − x_linear‖` at equal handles, with no collider.
    fn internal_error(&self, job: &Job, rig: &Rig) -> Option<f64> {
        let states: Vec<_> = self.held_out().iter().flat_map(|sample| &sample.states).collect();
        let squares = states.par_iter().map(|state| {
            let placed = rig.place_all(job.body(), &Stance::alone(state.poses.clone()));
            let both = placed.into_iter().zip(state.relaxed(rig)).zip(state.linear(rig));
            Squares::new(both.map(|((placed, relaxed), linear)| (placed - linear, relaxed - linear)))
        });
        squares.collect::<Vec<_>>().into_iter().sum::<Squares>().error()
    }
}
