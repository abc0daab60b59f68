//! A dent on top of a reduced body, its *base*: `x = x_base + F d(s)`.
//!
//! The surface has small *pads*, and a table of how far a pressure on each one sinks every other while the base is
//! held. A step has four stages:
//!
//! 1. *Press*: solve contact exactly on that table, where the base is expected to go. That gives each pad near a collider
//!    a [`Cushion`](crate::solver::Cushion), with its force there and the dent's stiffness.
//! 2. The base takes its step against the cushions.
//! 3. *Settle*: take the forces `s` on the pads from where the base has ended.
//! 4. *Place*: a method's [`DentShape`] gives the dent `d` of those forces, the base's deformation gradient `F` carries
//!    it, and what is still inside a collider is pushed out.
//!
//! So the dent has no inertia, and no error in its shape puts a force on the base.

mod carriers;
mod cpu;
pub(crate) mod gpu;
mod pads;
mod press;
mod state;

pub(crate) use carriers::Carriers;
pub(crate) use gpu::Workshop;
pub(crate) use pads::{MOST_PADS, Pads, WIDEST_SPACINGS};
#[cfg(test)]
pub(crate) use press::NUMBERS;
pub(crate) use press::Presser;
pub(crate) use state::DentState;

use std::fmt::Debug;
use std::sync::Arc;

use glam::DVec3;

use crate::Result;
use crate::gpu::{Gpu, Kernel};
use crate::io::Archive;
use crate::solver::{Problem, Stepper};
use crate::world::Solid;

/// A static step has nothing to expect the base by, so it goes through the stages so many times.
const STATIC_ROUNDS: usize = 4;

const STRAYED: &str = "a collider went further into it, or covered more of it, than its model can dent; train it with \
                       that collider and place, or use `method = \"auto\"`";

/// A pad that has a force on it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    pub(crate) pad: usize,
    /// In the world's axes at rest, and its part against the pad's normal.
    pub(crate) force: DVec3,
    pub(crate) pressure: f64,
    /// How far all loads sink it.
    pub(crate) depth: f64,
}

/// How a method turns loads into the dent of every vertex, in the world's axes at rest.
pub(crate) trait DentShape: Debug + Send + Sync {
    fn dents(&self, body: &Solid, pads: &Pads, loads: &[Load]) -> Vec<DVec3>;

    /// The kernels that read the table `loads` and write the table `rest_dents`.
    fn kernels(&self, shop: &mut Workshop) -> Result<Vec<Kernel>>;
}

/// What a model has for its dents.
#[derive(Clone, Debug)]
pub(crate) struct Denting {
    pub(crate) pads: Arc<Pads>,
    pub(crate) shape: Arc<dyn DentShape>,
}

impl Denting {
    /// None if the model has no pads.
    pub(crate) fn load<S: DentShape + 'static>(
        body: &Solid,
        archive: &Archive,
        load_shape: impl FnOnce(&Pads) -> Result<S>,
    ) -> Result<Option<Self>> {
        let Some(pads) = Pads::load(body, archive)? else { return Ok(None) };
        Ok(Some(Self { shape: Arc::new(load_shape(&pads)?), pads: Arc::new(pads) }))
    }
}

/// Starts a base, and dents it if any collider suits the pads. The others meet the base by plain contact.
pub(crate) fn start(
    problem: &Problem,
    denting: Option<&Denting>,
    gpu: Option<&Gpu>,
    start_base: impl FnOnce(&Problem) -> Result<Box<dyn Stepper>>,
) -> Result<Box<dyn Stepper>> {
    let cushioned = denting.map(|denting| denting.pads.suited_parts(problem)).unwrap_or_default();
    let Some(denting) = denting.filter(|_| cushioned.contains(&true) && !problem.is_realigned) else {
        return start_base(problem);
    };
    if problem.is_joined {
        log::warn!("{}: among bodies that meet, colliders make no dent; check it with `compare`", problem.body.name);
        return start_base(problem);
    }
    let problem = problem.with_cushions(cushioned);
    let base = start_base(&problem)?;
    Ok(match gpu {
        Some(_) => Box::new(gpu::GpuDenter::new(&problem, denting, base)?),
        None => Box::new(cpu::CpuDenter::new(&problem, denting, base)),
    })
}

fn rounds(problem: &Problem) -> usize {
    if problem.is_static { STATIC_ROUNDS } else { 1 }
}
