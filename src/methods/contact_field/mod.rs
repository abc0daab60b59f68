//! `contact-field`: handles with a learned field of displacements in the collider's space (Romero, Casas, Chiaramonte
//! and Otaduy 2022). It shares the samples' format and the internal corrections with `corrected`.

mod examples;
mod field;
pub(super) mod gpu;
mod model;
mod plan;
mod sample;
mod train;

use super::handles::{self, AddToPatch, Correction, CorrectionKernels, Posture, Rig, Workshop};
use super::{Method, Serves, Trainer};
use crate::Result;
use field::{DentField, add_dents};

pub(super) const METHOD: Method = Method {
    name: "contact-field",
    start: |problem, archive, gpu| handles::start(problem, model::load(problem, archive)?, gpu),
    serves: Serves::OneBody,
    migrate: |problem, archive, bodies| handles::migrate(problem, &model::load(problem, archive)?, bodies),
    joins: true,
    trainer: Some(Trainer {
        is_neural: true,
        plan: Some(plan::plan),
        samples: train::samples,
        sample: sample::sample,
        fit: train::fit,
    }),
};

impl Correction for DentField {
    fn prepare<'a>(&'a self, posture: &'a Posture<'a>) -> AddToPatch<'a> {
        let denters = self.denters(posture);
        Box::new(move |patch| add_dents(&denters, patch))
    }

    fn kernels(&self, rig: &Rig, shop: &mut Workshop) -> Result<CorrectionKernels> {
        gpu::kernels(self, rig, shop)
    }
}

#[cfg(test)]
mod tests;
