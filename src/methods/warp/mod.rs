//! `warp`: a linear step with a constant matrix, then a network at each vertex (NNWarp, Luo et al. 2020).

mod cpu;
mod domains;
mod factor;
mod format1;
pub(super) mod gpu;
pub(crate) mod gpu_records;
mod gpu_solve;
mod gpu_tables;
mod law;
mod linear;
mod model;
mod node;
mod plan;
mod state;
mod stencil;
mod subjects;
mod touch;
mod train;
mod view;

use super::{Method, Serves, Trainer};

pub(super) const METHOD: Method = Method {
    name: "warp",
    start: |problem, archive, gpu| {
        let plan = plan::Plan::new(problem, model::Corrector::of(&problem.body, archive)?)?;
        Ok(match gpu {
            Some(gpu) => Box::new(gpu::GpuWarp::new(gpu, plan)?),
            None => Box::new(cpu::CpuWarp::new(plan)),
        })
    },
    migrate: |problem, _, bodies| format1::migrate(problem, bodies),
    serves: Serves::AnyBody,
    joins: false,
    trainer: Some(Trainer {
        is_neural: true,
        pokes_everywhere: false,
        samples: train::samples,
        sample: train::sample,
        fit: train::fit,
    }),
};

#[cfg(test)]
mod tests;
