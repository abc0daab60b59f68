//! `pca`: a basis of the principal components of full-order runs, under loads around the scene's.

use super::{Method, Serves, Trainer, migrate_in_subspace, start_in_subspace};
use crate::Result;
use crate::io::Archive;
use crate::reduce::{CHECKS, Frame, Job, Learned, Run, fit_subspace, principal_components, sample_run};
use crate::scene::Integrator;

pub(super) const METHOD: Method = Method {
    name: "pca",
    start: start_in_subspace,
    migrate: migrate_in_subspace,
    serves: Serves::OneBody,
    joins: true,
    trainer: Some(Trainer { is_neural: false, pokes_everywhere: false, samples, sample: sample_run, fit }),
};

/// Bounds the memory and the time of the decomposition.
const MOST_SNAPSHOTS: usize = 800;

fn samples(job: &Job) -> Result<usize> {
    // A static run has one pose to give.
    let usual = if job.world.integrator == Integrator::Static && job.world.last_key() == 0.0 { 48 } else { 16 };
    Ok(CHECKS + job.settings.runs.unwrap_or(usual))
}

fn fit(job: &Job, samples: Vec<Archive>) -> Result<Learned> {
    let mut checks = samples.into_iter().map(|sample| Run::from_sample(job, &sample)).collect::<Result<Vec<_>>>()?;
    let mut runs = checks.split_off(CHECKS);
    job.report("finding principal components", 0, 1);
    let stride = runs.iter().map(|run| run.frames.len()).sum::<usize>().div_ceil(MOST_SNAPSHOTS);
    for (i, run) in runs.iter_mut().enumerate() {
        run.frames = run.frames.drain(..).skip(i % stride).step_by(stride).collect();
    }
    let frame = Frame::new(&job.world.bodies[0])?;
    let fields = principal_components(job.body(), &frame.remainder(frame.deformations(&runs)), job.most_fields())?;
    drop(runs);
    fit_subspace(job, &frame, &fields, &checks)
}
