//! `enriched`: global modes, and local fields from a database of pokes near each contact (Yu and Kanai 2017).

mod cpu;
mod database;
mod gpu;
mod poke;
mod train;

use super::{Method, Serves, Trainer};
use crate::solver::REDUCED_TOLERANCE;
use crate::solver::cpu::CpuStepper;
use crate::solver::moving::{MovingMap, MovingStepper};

const STRAYED: &str = "a collider touched it outside the region that was trained, where it has only its global modes; widen `train.reach`";

pub(super) const METHOD: Method = Method {
    name: "enriched",
    start: |problem, archive, gpu| {
        let (database, budget) =
            (database::Database::load(&problem.body, archive)?, problem.reduced_budget(REDUCED_TOLERANCE));
        let moving = database.moving(problem)?;
        Ok(match gpu {
            Some(gpu) => Box::new(MovingStepper::new(gpu, (problem, budget), &moving, STRAYED, |shop| {
                gpu::kernels(shop, problem, &database, gpu::SHARD_BYTES)
            })?),
            None => Box::new(CpuStepper::new(
                problem,
                MovingMap::new(problem, &moving, cpu::Enricher::new(problem, database)),
                budget,
            )),
        })
    },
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
