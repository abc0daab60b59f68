//! From samples to a model: the corrections, the cubature, and the held-out errors.

use glam::DVec3;
use rayon::prelude::*;

use super::collider::{Kind, Poker};
use super::lesson::Lesson;
use super::model;
use super::sample::{self, Example};
use crate::io::Archive;
use crate::methods::handles::{self, HELD_OUT};
use crate::nn::MOST_WIDTH;
use crate::reduce::{Handles, Job, Learned, Run};
use crate::solver::Problem;
use crate::solver::rig::{Instance, MOST_CODES, Rig};
use crate::world::Solid;
use crate::{Error, Result};

const RUNS: usize = 24;
const FIELDS: [usize; 2] = [24, 64];
const CUBATURE: usize = 500;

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
    let mut rig = course.bare_rig();
    let (internal, external) = rayon::join(
        || Lesson::internal(&course, &rig, internal).learn(job),
        || Lesson::external(&course, &rig, external).learn(job),
    );
    rig.internal = internal?.map(|taught| taught.joined_to(&mut rig));
    rig.external = external?.map(|taught| taught.joined_to(&mut rig));
    course.finish(job, rig, Archive::default(), model::load)
}

/// The examples of one sample.
struct Sample {
    internal: Vec<Example>,
    external: Vec<Example>,
}

/// All that a training on handles has sampled.
pub(crate) struct Course {
    handles: Handles,
    poker: Option<Poker>,
    samples: Vec<Sample>,
    /// The replays of the samples that are held out.
    truths: Vec<Run>,
}

impl Course {
    pub(crate) fn new(job: &Job, archives: Vec<Archive>) -> Result<Self> {
        let (handles, poker) = (Handles::new(job.body())?, Poker::new(job)?);
        let (slots, vertices) = (handles.skeleton.slots(), job.body().masses.len());
        let truths =
            archives[..HELD_OUT].iter().map(|archive| Run::from_sample(job, archive)).collect::<Result<_>>()?;
        let load = |archive: Archive| {
            Ok(Sample {
                internal: sample::load(&archive, "internal", [slots, vertices])?,
                external: sample::load(&archive, "external", [slots + 2, vertices])?,
            })
        };
        let course = Self { handles, poker, samples: archives.into_iter().map(load).collect::<Result<_>>()?, truths };
        let (internal, external) = (course.internal().len(), course.external().len());
        log::debug!("{internal} internal and {external} external examples");
        if internal == 0 || (course.poker.is_some() && external == 0) {
            let name = &job.body().name;
            return Err(Error::Solve(format!(
                "{name}: no static solve converged, or the handles invert the body in every state"
            )));
        }
        Ok(course)
    }

    pub(crate) fn bare_rig(&self) -> Rig {
        handles::model::bare(&self.handles)
    }

    pub(super) fn is_round(&self) -> bool {
        self.poker.as_ref().is_some_and(|poker| poker.kind.name == Kind::SPHERE)
    }

    pub(super) fn internal(&self) -> Vec<&Example> {
        self.samples[HELD_OUT..].iter().flat_map(|sample| &sample.internal).collect()
    }

    pub(crate) fn external(&self) -> Vec<&Example> {
        self.samples[HELD_OUT..].iter().flat_map(|sample| &sample.external).collect()
    }

    pub(crate) fn held_out_external(&self) -> Vec<&Example> {
        self.samples[..HELD_OUT].iter().flat_map(|sample| &sample.external).collect()
    }

    /// Fits the cubature of `rig`, adds it all to `arrays`, and measures the model that `load` makes of those.
    pub(crate) fn finish(
        &self,
        job: &Job,
        mut rig: Rig,
        mut arrays: Archive,
        load: fn(&Problem, &Archive) -> Result<Rig>,
    ) -> Result<Learned> {
        let dented = self.external().into_iter().filter(|example| !example.correction.is_empty());
        let poses = self
            .internal()
            .into_iter()
            .chain(dented)
            .map(|example| (example.poses.clone(), example.instance(&rig)))
            .collect();
        handles::cubature::fit(job, &mut rig, poses, CUBATURE)?;
        handles::model::store(&self.handles, &rig, &mut arrays);
        model::store(job.body(), &rig, self.poker.as_ref(), &mut arrays);
        let held_out = &self.samples[..HELD_OUT];
        let without = held_out.iter().flat_map(|sample| sample.internal.iter().map(|example| [Some(example), None]));
        let with = held_out
            .iter()
            .flat_map(|own| own.external.iter().map(|example| [own.internal.get(example.state), Some(example)]));
        for (key, cases) in [("internal_error", without.collect::<Vec<_>>()), ("contact_error", with.collect())] {
            arrays
                .metadata
                .extend(static_error(job.body(), &rig, &cases).map(|error| (key.to_owned(), error.to_string())));
        }
        let held_out_error = handles::held_out_error(job, &self.truths, |problem| load(problem, &arrays))?;
        Ok(Learned { arrays, held_out_error })
    }
}

/// The paper's measure, `‖x − x_full‖ / ‖x_full − x_linear‖` at equal handles, over pairs of an internal example and
/// maybe an external one.
fn static_error(body: &Solid, rig: &Rig, cases: &[[Option<&Example>; 2]]) -> Option<f64> {
    let squares = cases.par_iter().filter_map(|&[internal, external]| {
        let own = external.or(internal)?;
        let instances = [Instance::INTERNAL].into_iter().chain(external.map(|external| external.instance(rig)));
        let found =
            rig.place(body, &rig.stance(own.poses.clone(), &instances.collect::<Vec<_>>()), false).displacements;
        let linear = rig.vertices.linear(&rig.skeleton.displace_columns(&own.poses), 0..found.len());
        let parts = [internal, external].map(|part| part.map(|part| part.in_world(rig)));
        let truth = |v: usize| parts.iter().flatten().map(|part| part[v]).sum::<DVec3>();
        Some((0..found.len()).fold([0.0; 2], |sum, v| {
            [sum[0] + (found[v] - linear[v]).distance_squared(truth(v)), sum[1] + truth(v).length_squared()]
        }))
    });
    let [miss, size] = squares.collect::<Vec<_>>().into_iter().fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
    (size > 0.0).then(|| (miss / size).sqrt())
}
