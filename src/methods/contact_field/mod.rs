//! `contact-field`: handles with a dent that is learned as a field around the contact (after Romero, Casas, Chiaramonte
//! and Otaduy 2022). It shares its samples, its internal corrections and the far part of its dent with `corrected`.

mod baselines;
pub(super) mod field;
mod fit;
pub(super) mod format1;
mod train;
pub(super) mod view;

use super::{Method, Serves, Trainer, corrected, handles};
use crate::Result;
use crate::basis::dent::{self, Denting};
use crate::gpu::Gpu;
use crate::io::Archive;
use crate::solver::{Problem, Stepper};
use field::ContactField;

pub(super) const METHOD: Method = Method {
    name: "contact-field",
    start,
    serves: Serves::OneBody,
    migrate: |problem, archive, bodies| handles::migrate(problem, &format1::load(problem, archive)?, bodies),
    joins: true,
    trainer: Some(Trainer {
        is_neural: true,
        pokes_everywhere: true,
        samples: train::samples,
        sample: |job, index| train::SAMPLING.sample(job, index),
        fit: train::fit,
    }),
};

fn start(problem: &Problem, archive: &Archive, gpu: Option<&Gpu>) -> Result<Box<dyn Stepper>> {
    if archive.version == 1 {
        return handles::start(problem, format1::load(problem, archive)?, gpu);
    }
    let body = &problem.body;
    let rig = corrected::model::load(body, archive)?;
    let denting = Denting::load(body, archive, |pads| ContactField::load(body, pads, archive))?;
    dent::start(problem, denting.as_ref(), gpu, |problem| handles::start(problem, rig, gpu))
}
