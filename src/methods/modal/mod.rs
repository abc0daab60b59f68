//! `modal`: a basis of vibration modes and their derivatives. Full-order runs only choose its size and measure it.

use super::{Method, Serves, Trainer, migrate_in_subspace, start_in_subspace};
use crate::Result;
use crate::io::Archive;
use crate::reduce::{CHECKS, Frame, Job, Learned, Run, fit_subspace, modal_fields, sample_run};

pub(super) const METHOD: Method = Method {
    name: "modal",
    start: start_in_subspace,
    migrate: migrate_in_subspace,
    serves: Serves::OneBody,
    joins: true,
    trainer: Some(Trainer {
        is_neural: false,
        pokes_everywhere: false,
        samples: |_| Ok(CHECKS),
        sample: sample_run,
        fit,
    }),
};

fn fit(job: &Job, samples: Vec<Archive>) -> Result<Learned> {
    let checks = samples.iter().map(|sample| Run::from_sample(job, sample)).collect::<Result<Vec<_>>>()?;
    let frame = Frame::new(&job.world.bodies[0])?;
    fit_subspace(job, &frame, &modal_fields(job, &frame, job.most_fields())?, &checks)
}
