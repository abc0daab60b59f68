//! `adaptive`: a basis that follows a neural decoder's Jacobian, blended with the recent past on the Grassmannian.

mod cpu;
mod gpu;
mod grassmann;
mod model;
mod train;

use super::{Method, Serves, Trainer};
use crate::reduce::sample_run;
use crate::solver::REDUCED_TOLERANCE;
use crate::solver::cpu::CpuStepper;
use crate::solver::moving::{MovingMap, MovingStepper};

pub(super) const METHOD: Method = Method {
    name: "adaptive",
    start: |problem, archive, gpu| {
        let (coder, budget) = (model::Coder::load(&problem.body, archive)?, problem.reduced_budget(REDUCED_TOLERANCE));
        let moving = coder.moving(&problem.body)?;
        Ok(match gpu {
            Some(gpu) => Box::new(MovingStepper::new(gpu, (problem, budget), &moving, "", |shop| {
                gpu::kernels(shop, &problem.body, &coder)
            })?),
            None => Box::new(CpuStepper::new(
                problem,
                MovingMap::new(problem, &moving, cpu::Adapter::new(&problem.body, coder)),
                budget,
            )),
        })
    },
    serves: Serves::OneShape,
    joins: true,
    trainer: Some(Trainer {
        is_neural: true,
        plan: None,
        samples: train::samples,
        sample: sample_run,
        fit: train::fit,
    }),
};

#[cfg(test)]
mod tests;
