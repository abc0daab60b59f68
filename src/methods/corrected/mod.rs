//! `corrected`: handles with learned internal and contact corrections (Romero, Casas, Pérez and Otaduy 2021).

pub(super) mod collider;
pub(super) mod corrections;
pub(super) mod course;
mod features;
pub(super) mod gpu;
pub(super) mod lesson;
pub(super) mod model;
pub(super) mod sample;
mod train;

use super::handles::{self, AddToPatch, Correction, CorrectionKernels, Posture, Rig, Workshop};
use super::{Method, Serves, Trainer};
use crate::Result;
use corrections::{Corrections, add_codes};

pub(super) const METHOD: Method = Method {
    name: "corrected",
    start: |problem, archive, gpu| handles::start(problem, model::load(problem, archive)?, gpu),
    serves: Serves::OneBody,
    migrate: |problem, archive, bodies| handles::migrate(problem, &model::load(problem, archive)?, bodies),
    joins: true,
    trainer: Some(Trainer {
        is_neural: true,
        plan: None,
        samples: train::samples,
        sample: sample::sample,
        fit: train::fit,
    }),
};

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
