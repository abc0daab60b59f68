//! `enriched`: global modes, and a database of local fields, one for each pad of the surface (after Yu and Kanai 2017).

mod database;
pub(super) mod format1;
mod train;

use super::{Method, Serves, Trainer, start_in_subspace};
use crate::Result;
use crate::basis::dent::{self, Denting, Pads};
use crate::basis::moving;
use crate::gpu::Gpu;
use crate::io::Archive;
use crate::reduce::sample_run;
use crate::solver::{Problem, Stepper};
use database::Database;

pub(super) const METHOD: Method = Method {
    name: "enriched",
    start,
    migrate: |problem, _, bodies| moving::format1::migrate(problem, bodies),
    serves: Serves::OneBody,
    joins: true,
    trainer: Some(Trainer {
        is_neural: false,
        pokes_everywhere: true,
        samples: train::samples,
        sample: sample_run,
        fit: train::fit,
    }),
};

fn start(problem: &Problem, archive: &Archive, gpu: Option<&Gpu>) -> Result<Box<dyn Stepper>> {
    if archive.version == 1 {
        return format1::start(problem, archive, gpu);
    }
    let load_shape = |pads: &Pads| Database::load(&problem.body, pads, archive);
    let denting = Denting::load(&problem.body, archive, load_shape)?;
    dent::start(problem, denting.as_ref(), gpu, |problem| start_in_subspace(problem, archive, gpu))
}

#[cfg(test)]
mod tests;
