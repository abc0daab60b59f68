//! `auto`: skinning eigenmodes carry the body, and passes over the mesh add as much as its budget for error needs.

mod budget;

use std::sync::Arc;

pub(super) use budget::with_tolerance;

use super::{Method, Serves, Trainer, full};
use crate::gpu::Gpu;
use crate::io::Archive;
use crate::reduce::{Learned, find_skinning, load_skinning};
use crate::solver::cpu::{CpuStepper, FullOrder};
use crate::solver::gpu::NodalStepper;
use crate::solver::{Problem, Stepper};
use crate::{Error, Result};

pub(super) const METHOD: Method = Method {
    name: "auto",
    start,
    migrate: |_, _, _| Err(Error::input("the state is damaged: format 1 has no `auto`")),
    serves: Serves::OneBody,
    joins: true,
    trainer: Some(Trainer {
        is_neural: false,
        pokes_everywhere: false,
        samples: |_| Ok(0),
        sample: |_, _| Ok(Archive::default()),
        fit: |job, _| Ok(Learned { arrays: find_skinning(job.body())?, held_out_error: f64::NAN }),
    }),
};

/// Whether a `problem` that is [`with_tolerance`] leaves nothing to save, so that it is solved in full order.
pub(super) fn is_exact(problem: &Problem) -> bool {
    !problem.budget(0.0).is_loose() || problem.is_static || !problem.body.free.contains(&true)
}

/// `problem` is [`with_tolerance`].
fn start(problem: &Problem, model: &Archive, gpu: Option<&Gpu>) -> Result<Box<dyn Stepper>> {
    // On the GPU, the solver of bodies that meet has a coarse level of its own, and takes only the tolerance.
    if is_exact(problem) || (gpu.is_some() && problem.is_joined) {
        return (full::METHOD.start)(problem, model, gpu);
    }
    let budget = problem.budget(0.0);
    let skinning = load_skinning(problem, model)?;
    Ok(match gpu {
        Some(gpu) => Box::new(NodalStepper::skinned(gpu, &budget::recorded(problem.clone()), budget, &skinning)?),
        None => {
            let kinematics = FullOrder::new(&problem.body).with_shortcuts(Arc::new(skinning));
            Box::new(CpuStepper::new(problem, kinematics, budget)?)
        }
    })
}
