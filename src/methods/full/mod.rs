//! `full`: every vertex is an unknown. It is the ground truth, and gives the other methods their training data.

use super::{Method, Serves};
use crate::solver::cpu::{CpuStepper, FullOrder};
use crate::solver::format1::migrate_full_order;
use crate::solver::gpu::NodalStepper;
use crate::solver::joint::Lodger;

/// The reference is solved well past what single precision could tell apart.
const CPU_TOLERANCE: f64 = 1e-5;
const GPU_TOLERANCE: f64 = 1e-3;

pub(super) const METHOD: Method = Method {
    name: "full",
    start: |problem, _, gpu| {
        Ok(match gpu {
            Some(gpu) if problem.is_joined => Box::new(Lodger::new(gpu, problem)?),
            Some(gpu) => Box::new(NodalStepper::new(gpu, problem, problem.budget(GPU_TOLERANCE))?),
            None => Box::new(CpuStepper::new(problem, FullOrder::new(&problem.body), problem.budget(CPU_TOLERANCE))?),
        })
    },
    migrate: |problem, _, bodies| migrate_full_order(problem, bodies),
    serves: Serves::OneBody,
    joins: true,
    trainer: None,
};
