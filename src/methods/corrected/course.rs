//! All that a training on handles has sampled, and what ends it: the cubature and the held-out errors.

use glam::DVec3;
use rayon::prelude::*;

use super::collider::{Kind, Poker};
use super::corrections::Corrections;
use super::model;
use super::sample::{self, Example};
use crate::io::Archive;
use crate::methods::handles::{self, HELD_OUT, Handles, Rig};
use crate::reduce::{Job, Learned, Run};
use crate::solver::Problem;
use crate::world::Solid;
use crate::{Error, Result};

/// The most cells, unless the scene says otherwise.
const CUBATURE: usize = 500;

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
        let handles = Handles::new(job.body())?;
        let poker = Poker::new(job)?;
        let slots = handles.skeleton.slots();
        let vertices = job.body().masses.len();
        let truths =
            archives[..HELD_OUT].iter().map(|archive| Run::from_sample(job, archive)).collect::<Result<_>>()?;
        let load = |archive: Archive| {
            Ok(Sample {
                internal: sample::load(&archive, "internal", [slots, vertices])?,
                external: sample::load(&archive, "external", [slots + 2, vertices])?,
            })
        };
        let course = Self { handles, poker, samples: archives.into_iter().map(load).collect::<Result<_>>()?, truths };
        let internal = course.internal().len();
        let external = course.external().len();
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

    /// Fits the cubature of `rig`, which has `corrections`, adds it all to `arrays`, and measures the model that
    /// `load` makes of those.
    pub(crate) fn finish(
        &self,
        job: &Job,
        mut rig: Rig,
        corrections: &Corrections,
        mut arrays: Archive,
        load: fn(&Problem, &Archive) -> Result<Rig>,
    ) -> Result<Learned> {
        let dented = self.external().into_iter().filter(|example| !example.correction.is_empty());
        let poses = self.internal().into_iter().chain(dented).map(|example| example.stance(&rig)).collect();
        handles::cubature::fit(job, &mut rig, poses, CUBATURE)?;
        handles::model::store(&self.handles, &rig, &mut arrays);
        model::store(job.body(), corrections, self.poker.as_ref(), &mut arrays);
        let held_out = &self.samples[..HELD_OUT];
        let without = held_out.iter().flat_map(|sample| sample.internal.iter().map(|example| [Some(example), None]));
        let with = held_out.iter().flat_map(|sample| {
            sample.external.iter().map(|example| [sample.internal.get(example.state), Some(example)])
        });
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
        let posed = external.or(internal)?;
        let found = rig.place_all(body, &posed.stance(rig));
        let linear = rig.weights.blend_all(&rig.skeleton.displace_columns(&posed.poses));
        let parts = [internal, external].map(|part| part.map(|part| part.in_world(rig)));
        let truth = |v: usize| parts.iter().flatten().map(|part| part[v]).sum::<DVec3>();
        Some((0..found.len()).fold([0.0; 2], |sum, v| {
            [sum[0] + (found[v] - linear[v]).distance_squared(truth(v)), sum[1] + truth(v).length_squared()]
        }))
    });
    let [miss, size] = squares.collect::<Vec<_>>().into_iter().fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
    (size > 0.0).then(|| (miss / size).sqrt())
}
