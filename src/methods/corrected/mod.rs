//! `corrected`: handles with learned internal and contact corrections (Romero, Casas, Pérez and Otaduy 2021).

pub(super) mod collider;
pub(super) mod lesson;
pub(super) mod model;
pub(super) mod sample;
pub(super) mod train;

use super::{Method, Serves, Trainer, handles};

pub(super) const METHOD: Method = Method {
    name: "corrected",
    start: |problem, archive, gpu| handles::start(problem, model::load(problem, archive)?, gpu),
    serves: Serves::OneBody,
    joins: false,
    trainer: Some(Trainer {
        is_neural: true,
        plan: None,
        samples: train::samples,
        sample: sample::sample,
        fit: train::fit,
    }),
};

#[cfg(test)]
mod tests;
