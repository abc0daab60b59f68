//! `corrected`: handles with learned internal and contact corrections (after Romero, Casas, Pérez and Otaduy 2021).

pub(super) mod coded;
pub(super) mod corrections;
pub(super) mod course;
mod examples;
pub(super) mod external;
mod features;
pub(super) mod format1;
pub(super) mod gpu;
pub(super) mod internal;
pub(super) mod model;
pub(super) mod rehearsal;
mod response;
pub(super) mod sample;
pub(super) mod train;

use super::handles::{self, AddToPatch, Correction, CorrectionKernels, Posture, Rig, Workshop};
use super::{Method, Serves, Trainer};
use crate::Result;
use crate::basis::dent::{self, Denting};
use crate::gpu::Gpu;
use crate::io::Archive;
use crate::solver::{Problem, Stepper};
use coded::CodedDent;
use corrections::{Corrections, add_codes};

pub(super) const METHOD: Method = Method {
    name: "corrected",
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
    let rig = model::load(body, archive)?;
    let denting = Denting::load(body, archive, |pads| CodedDent::load(body, pads, archive))?;
    dent::start(problem, denting.as_ref(), gpu, |problem| handles::start(problem, rig, gpu))
}

impl Correction for Corrections {
    fn prepare<'a>(&'a self, posture: &'a Posture<'a>) -> AddToPatch<'a> {
        let codes = self.codes(posture);
        Box::new(move |patch| add_codes(posture, &codes, patch))
    }

    fn kernels(&self, rig: &Rig, shop: &mut Workshop) -> Result<CorrectionKernels> {
        gpu::kernels(self, rig, shop)
    }
}

#[cfg(test)]
mod tests;
