//! `adaptive`: a basis that follows a neural decoder's Jacobian, blended with the recent past on the Grassmannian.

mod cpu;
mod decoder;
pub(super) mod gpu;
mod grassmann;
mod model;
mod past;
mod responses;
mod subspace;
mod train;

use super::{Method, Serves, Trainer};
use crate::basis::moving::{MovingBasis, MovingStepper};
use crate::reduce::sample_run;
use crate::solver::cpu::CpuStepper;
use cpu::Adapter;
use gpu::GpuAdapter;

/// Tighter than that of a fixed basis. This one is fitted to the last steps, so it amplifies the error of one that
/// stopped early, as where a vertex is about to slip.
const TOLERANCE: f64 = 3e-4;

pub(super) const METHOD: Method = Method {
    name: "adaptive",
    start: |problem, archive, gpu| {
        let coder = model::Coder::load(&problem.body, archive)?;
        let budget = problem.reduced_budget(TOLERANCE);
        let moving = subspace::moving(problem, &coder)?;
        Ok(match gpu {
            Some(gpu) => {
                let adapter = GpuAdapter { body: problem.body.clone(), coder };
                Box::new(MovingStepper::new(gpu, problem, budget, &moving, adapter)?)
            }
            None => {
                let basis = MovingBasis::new(problem, &moving, Adapter::new(&problem.body, coder));
                Box::new(CpuStepper::new(problem, basis, budget)?)
            }
        })
    },
    migrate: |problem, archive, bodies| {
        past::migrate(problem, model::Coder::load(&problem.body, archive)?.size(), bodies)
    },
    serves: Serves::OneShape,
    joins: true,
    trainer: Some(Trainer {
        is_neural: true,
        pokes_everywhere: false,
        samples: train::samples,
        sample: sample_run,
        fit: train::fit,
    }),
};

#[cfg(test)]
mod tests;
