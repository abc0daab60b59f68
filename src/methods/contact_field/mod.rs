//! `contact-field`: handles with a learned field of displacements in the collider's space (Romero, Casas, Chiaramonte
//! and Otaduy 2022). It shares the samples' format and the internal corrections with `corrected`.

mod examples;
mod model;
mod plan;
mod sample;
mod train;

use super::{Method, Serves, Trainer, handles};

pub(super) const METHOD: Method = Method {
    name: "contact-field",
    start: |problem, archive, gpu| handles::start(problem, model::load(problem, archive)?, gpu),
    serves: Serves::OneBody,
    joins: false,
    trainer: Some(Trainer {
        is_neural: true,
        plan: Some(plan::plan),
        samples: train::samples,
        sample: sample::sample,
        fit: train::fit,
    }),
};

#[cfg(test)]
mod tests;
