//! Runs a model of format 1, whose local fields are blends of full-order pokes and take part in the solve.

mod cpu;
mod database;
pub(in crate::methods) mod gpu;

use crate::Result;
use crate::basis::moving::{MovingBasis, MovingStepper};
use crate::gpu::Gpu;
use crate::io::Archive;
use crate::solver::cpu::CpuStepper;
use crate::solver::{Problem, REDUCED_TOLERANCE, Stepper};
use cpu::Enricher;
use database::Database;
use gpu::GpuEnricher;

const STRAYED: &str =
    "a collider touched it outside the region that was trained, where it has only its global modes; train it again";

pub(super) fn start(problem: &Problem, archive: &Archive, gpu: Option<&Gpu>) -> Result<Box<dyn Stepper>> {
    let database = Database::load(&problem.body, archive)?;
    let budget = problem.reduced_budget(REDUCED_TOLERANCE);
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
}

#[cfg(test)]
mod tests;
