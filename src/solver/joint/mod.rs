//! Bodies that touch each other or themselves, solved as one by incremental potential contact (Li et al. 2020).
//!
//! Each body keeps its own [`Stepper`], which has its state and gives each step's basis. A reduced one is then a
//! [`Moving`](super::moving::Moving) subspace, which is linear within a step. No direction of Newton's method is
//! followed further than collision detection has found free, so a step that does not converge ends apart too.

mod contact;
mod cpu;
mod gpu;
mod guest;
mod meetings;
mod objective;
mod parties;
pub(super) mod records;
mod start;
mod surfaces;
mod union;

pub(crate) use guest::{Guest, Lodger};
pub(crate) use surfaces::Surfaces;

use std::sync::Arc;

use glam::DVec3;

use super::{Budget, Inputs, Keeper, PointForce, Problem, REDUCED_TOLERANCE, Status, Stepper};
use crate::Result;
use crate::gpu::{Buffers, Gpu, Recorder};
use crate::world::World;

/// Contact makes a step take several times the iterations that it would take alone.
const ITERATIONS: usize = 300;

/// The solver of all of a scene's bodies. Its functions are as those of a [`Stepper`].
pub(crate) trait Joint: Send {
    fn step(&mut self, bodies: &mut [&mut dyn Stepper], inputs: &[Inputs], recorder: &mut Recorder) -> Result<()>;
    fn status(&mut self) -> Result<Status>;
    /// The forces that the bodies' own steppers do not know, by the vertices of [`Surfaces`].
    fn forces(&mut self) -> Result<Forces>;
    fn reads_back(&self) -> bool {
        false
    }
    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        Default::default()
    }
    fn keep(&mut self, _keeper: &mut Keeper) {}
    fn buffers(&mut self) -> Option<&mut Buffers> {
        None
    }
}

/// At the end of the last step.
#[derive(Debug)]
pub(crate) struct Forces {
    /// Of surfaces on each vertex.
    pub(crate) meetings: Vec<DVec3>,
    pub(crate) others: Vec<PointForce>,
}

/// `problems` and `bodies` are those of every body of `world`.
pub(crate) fn start(
    (world, surfaces): (&World, &Arc<Surfaces>),
    problems: &[Problem],
    bodies: &mut [&mut dyn Stepper],
    gpu: Option<&Gpu>,
) -> Result<Box<dyn Joint>> {
    let budget = problems[0].budget(REDUCED_TOLERANCE);
    let usual = if problems[0].is_static { 5 * ITERATIONS } else { ITERATIONS };
    let budget = Budget { iterations: world.solver.iterations.unwrap_or(usual), ..budget };
    Ok(match gpu {
        Some(gpu) => Box::new(gpu::GpuJoint::new(gpu, (world, surfaces), (&problems[0], budget), bodies)?),
        None => Box::new(cpu::CpuJoint::new(surfaces, budget)),
    })
}

#[cfg(test)]
mod tests;
