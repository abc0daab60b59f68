//! The methods. Each is a folder here and an entry in [`METHODS`].

mod full;
mod modal;
mod pca;

use std::sync::Arc;

use crate::gpu::Gpu;
use crate::io::Archive;
use crate::reduce::{Job, Learned, load_subspace};
use crate::scene::unknown_name;
use crate::solver::cpu::{CpuStepper, LinearMap};
use crate::solver::gpu::SubspaceStepper;
use crate::solver::{Problem, REDUCED_TOLERANCE, Stepper};
use crate::{Error, Result};

const METHODS: [&Method; 3] = [&full::METHOD, &modal::METHOD, &pca::METHOD];

/// Makes the solver of a body from its model's arrays, on the GPU if one is given.
type Start = fn(&Problem, &Archive, Option<&Gpu>) -> Result<Box<dyn Stepper>>;

pub(crate) struct Method {
    pub(crate) name: &'static str,
    pub(crate) start: Start,
    /// None if it needs no model.
    pub(crate) trainer: Option<Trainer>,
}

/// A training is a number of samples that do not depend on each other, and then one fit. So any can be resumed, or
/// spread over machines.
pub(crate) struct Trainer {
    pub(crate) samples: fn(&Job) -> usize,
    pub(crate) sample: fn(&Job, usize) -> Result<Archive>,
    pub(crate) fit: fn(&Job, Vec<Archive>) -> Result<Learned>,
}

/// The names that a body's `method` can have.
pub fn method_names() -> Vec<&'static str> {
    METHODS.iter().map(|method| method.name).collect()
}

impl Method {
    pub(crate) fn named(name: &str) -> Result<&'static Self> {
        let found = METHODS.into_iter().find(|method| method.name == name);
        found.ok_or_else(|| Error::input(unknown_name("method", name, &method_names())))
    }
}

/// Starts a method whose model is one fixed subspace.
fn start_in_subspace(problem: &Problem, model: &Archive, gpu: Option<&Gpu>) -> Result<Box<dyn Stepper>> {
    let (subspace, budget) =
        (Arc::new(load_subspace(&problem.body, model)?), problem.reduced_budget(REDUCED_TOLERANCE));
    Ok(match gpu {
        Some(gpu) => Box::new(SubspaceStepper::new(gpu, problem, &subspace, budget)?),
        None => Box::new(CpuStepper::new(problem, LinearMap::new(&problem.body, &subspace), budget)),
    })
}
