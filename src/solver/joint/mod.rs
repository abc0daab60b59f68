//! Bodies that touch each other or themselves, solved as one by incremental potential contact (Li et al. 2020).
//!
//! Each body keeps its own [`Stepper`], which has its state and gives each step's basis. That is linear within
//! the step, whatever the method. No direction of Newton's method is
//! followed further than collision detection has found free, so a step that does not converge ends apart too.

mod candidates;
mod contact;
mod cpu;
mod enclosure;
mod free;
mod gpu;
mod guest;
mod meetings;
mod objective;
mod parties;
pub(crate) mod records;
mod start;
mod state;
mod surfaces;
mod ties;
mod union;

pub(crate) use free::FreeMotion;
pub(crate) use guest::{Guest, Lodger};
pub(crate) use start::{lift_apart, surfaces_apart};
pub(crate) use state::migrate;
pub(crate) use surfaces::Surfaces;

use std::sync::Arc;

use glam::DVec3;

use super::{Budget, Inputs, PointForce, Problem, REDUCED_TOLERANCE, Saved, Saving, Status, Stepper};
use crate::Result;
use crate::gpu::{Buffers, Gpu, Kernel, Recorder};
use crate::solver::Stepping;
use crate::world::World;

/// Contact makes a step take several times the iterations that it would take alone.
const ITERATIONS: usize = 300;

/// The solver of all of a scene's bodies. Its functions are as those of a [`Stepper`].
pub(crate) trait Joint: Send {
    fn step(&mut self, bodies: &mut [&mut dyn Stepper], inputs: &[Inputs], recorder: &mut Recorder) -> Result<()>;
    fn step_and_wait<'a>(
        &'a mut self,
        bodies: &'a mut [&mut dyn Stepper],
        inputs: &'a [Inputs],
        recorder: &'a mut Recorder,
    ) -> Stepping<'a> {
        Box::pin(std::future::ready(self.step(bodies, inputs, recorder)))
    }
    fn status(&mut self) -> Result<Status>;
    /// The forces that the bodies' own steppers do not know, by the vertices of [`Surfaces`].
    fn forces(&mut self) -> Result<Forces>;
    /// Of each free collider.
    fn free_motions(&self) -> Result<Vec<FreeMotion>>;
    /// For the scene's `body` of this index.
    fn contact_force_kernels(&mut self, _body: usize, _target: &wgpu::Buffer) -> Result<Vec<Kernel>> {
        Err(crate::Error::input("the CPU backend has no kernels"))
    }
    fn reads_back(&self) -> bool {
        false
    }
    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        Default::default()
    }
    /// This and [`Joint::restore`] come after those of the bodies' own steppers.
    fn save(&mut self, state: &mut Saving) -> Result<()>;

    fn restore(&mut self, state: &Saved) -> Result<()>;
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
    // The body with the tightest tolerance decides.
    let tolerances = problems.iter().map(|problem| problem.budget(REDUCED_TOLERANCE).tolerance);
    let usual = if problems[0].is_static { 5 * ITERATIONS } else { ITERATIONS };
    let budget =
        Budget { tolerance: tolerances.fold(f64::MAX, f64::min), iterations: world.solver.iterations.unwrap_or(usual) };
    let free: Vec<Problem> =
        world.free.iter().map(|free| surfaces.joined(Problem::of_free_collider(world, free))).collect();
    Ok(match gpu {
        Some(gpu) => Box::new(gpu::GpuJoint::new(gpu, surfaces, (&[problems, &free].concat(), budget), bodies)?),
        None => Box::new(cpu::CpuJoint::new(surfaces, &free, budget)?),
    })
}

#[cfg(test)]
mod tests;
