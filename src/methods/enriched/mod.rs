//! `enriched`: global modes, and local fields from a database of pokes near each contact (Yu and Kanai 2017).

mod cpu;
mod database;
pub(super) mod gpu;
mod poke;
mod train;

use super::{Method, Serves, Trainer};
use crate::basis::moving::{self, MovingBasis, MovingStepper};
use crate::solver::REDUCED_TOLERANCE;
use crate::solver::cpu::CpuStepper;
use cpu::Enricher;
use gpu::GpuEnricher;

const STRAYED: &str = "a collider touched it outside the region that was trained, where it has only its global modes; widen `train.reach`";

pub(super) const METHOD: Method = Method {
    name: "enriched",
    start: |problem, archive, gpu| {
        let (database, budget) =
            (database::Database::load(&problem.body, archive)?, problem.reduced_budget(REDUCED_TOLERANCE));
        let moving = database.moving(problem)?;
        Ok(match gpu {
            Some(gpu) => {
                let enricher = GpuEnricher { problem: problem.clone(), database, shard_bytes: gpu::SHARD_BYTES };
                Box::new(MovingStepper::new(gpu, problem, budget, &moving, enricher)?)
            }
            None => {
                let basis = MovingBasis::new(problem, &moving, Enricher::new(problem, database));
                Box::new(CpuStepper::new(problem, basis, budget)?)
            }
        })
    },
    migrate: |problem, _, bodies| moving::format1::migrate(problem, bodies),
    serves: Serves::OneBody,
    joins: true,
    trainer: Some(Trainer {
        is_neural: false,
        plan: None,
        samples: train::samples,
        sample: train::sample,
        fit: train::fit,
    }),
};

#[cfg(test)]
mod tests;
