//! Finds a body whose energy is far past the work put in. It reads only displacements, so it knows no method.
//!
//! The host bounds the work from the controls of each step. Every few steps a *look* bounds the energy from below, by
//! how far the vertices have moved from their *marks*, where the last regular look saw them. An energy `E` is kept as the
//! speed `√(2E / M)` at which the body's whole mass would have it.

mod cpu;
mod gpu;
mod rule;
mod work;

use glam::DVec3;
use rayon::prelude::*;

pub(crate) use gpu::RULING;
pub(crate) use rule::{LookInputs, Ruling};

use self::cpu::CpuLookout;
use self::gpu::GpuLookout;
use self::work::{INTERVAL, Scales, Work};
use super::{INSTANCES_PER_TASK, Problem, Saved, Saving, Stepper};
use crate::gpu::{Buffers, Recorder};
use crate::world::{Controls, World};
use crate::{Error, Result};

/// The arrays of a state: an instance's [`Work`], and its [`Ruling::travel_work`]. Released states lack them.
const SAVED_WORK: &str = "warm.work";
const SAVED_TRAVEL_WORK: &str = "warm.travel_work";

/// Watches all instances of a body.
pub(crate) struct Guard {
    scales: Scales,
    first_work: Work,
    /// For each instance.
    works: Vec<Work>,
    lookout: Lookout,
}

enum Lookout {
    /// One for each instance.
    Cpu(Vec<CpuLookout>),
    Gpu(Box<GpuLookout>),
}

/// What has been put into all the bodies that meet. Any one of them may end up with it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pool {
    /// In J.
    work: f64,
    /// In N.
    steady_force: f64,
}

/// When a look is taken.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Occasion {
    /// The steps taken.
    pub(crate) step: usize,
    /// Whether it is one that [`Guard::is_due`] asks for. Others leave the marks, so reading does not shift the rhythm.
    pub(crate) is_regular: bool,
    /// If bodies meet.
    pub(crate) pool: Option<Pool>,
}

/// Counts the work put into one instance.
pub(crate) struct Tally<'a> {
    scales: &'a Scales,
    work: &'a mut Work,
}

impl Tally<'_> {
    /// Counts a step that takes its controls from the first to the second.
    pub(crate) fn add_step(self, controls: [&Controls; 2]) {
        self.scales.add_step(self.work, controls);
    }
}

impl Guard {
    /// For the scene's body of this `index`, which has `buffers` on the GPU.
    pub(crate) fn new(world: &World, index: usize, problem: &Problem, buffers: Option<&mut Buffers>) -> Result<Self> {
        let scales = Scales::new(world, index, problem);
        let lookout = match buffers {
            Some(buffers) => Lookout::Gpu(Box::new(GpuLookout::new(&problem.body, problem.members, buffers)?)),
            None => {
                let marks = vec![DVec3::ZERO; problem.body.masses.len()];
                Lookout::Cpu(vec![CpuLookout { marks, ruling: Ruling::default() }; problem.members])
            }
        };
        let first_work = scales.first_work(world, problem);
        Ok(Self { scales, first_work, works: vec![first_work; problem.members], lookout })
    }

    /// One for each instance.
    pub(crate) fn tallies(&mut self) -> impl IndexedParallelIterator<Item = Tally<'_>> {
        self.works.par_iter_mut().map(|work| Tally { scales: &self.scales, work })
    }

    /// Counts the work that a `member` has from a start of its own, at which it is under these `controls`.
    pub(crate) fn add_start(&mut self, member: usize, world: &World, controls: &Controls) {
        self.scales.add_start(&mut self.works[member], world, controls);
    }

    /// Adds the work put into this body to a `pool`. Bodies that meet have one instance.
    pub(crate) fn added_to(&self, pool: Pool) -> Pool {
        let work = &self.works[0];
        Pool {
            work: pool.work + self.energy_at(self.scales.speed_of(work)),
            steady_force: pool.steady_force + self.scales.body.mass * work.steady_load(),
        }
    }

    /// Whether a regular look follows a `step`, counted from one.
    pub(crate) fn is_due(&self, step: usize) -> bool {
        self.scales.is_static() || step.is_multiple_of(INTERVAL)
    }

    /// Looks at every instance, or on the GPU records that.
    pub(crate) fn look(
        &mut self,
        occasion: Occasion,
        steppers: &mut [Box<dyn Stepper>],
        recorder: &mut Recorder,
    ) -> Result<()> {
        let body = &self.scales.body;
        let looks = self.works.iter().map(|work| {
            let mut look: LookInputs = self.scales.look(work);
            look.step = u32::try_from(occasion.step).unwrap_or(u32::MAX);
            look.moves_marks = occasion.is_regular.into();
            if let Some(pool) = occasion.pool {
                look.supplied = (2.0 * pool.work / body.mass).sqrt() as f32;
                look.steady_load = (pool.steady_force / body.mass) as f32;
            }
            look
        });

        match &mut self.lookout {
            Lookout::Gpu(lookout) => lookout.look(looks, recorder),
            Lookout::Cpu(lookouts) => {
                let instances = (lookouts, steppers, looks.collect::<Vec<_>>()).into_par_iter();
                instances.with_min_len(INSTANCES_PER_TASK).try_for_each(|(lookout, stepper, look)| {
                    stepper.displacements().map(|displacements| lookout.look(body, &look, displacements))
                })?;
            }
        }
        if occasion.is_regular {
            self.works.iter_mut().for_each(Work::forget_recent_sweep);
        }
        Ok(())
    }

    /// Of a `member`, whose `stepper` has it selected. On the GPU it reads the buffer [`RULING`].
    pub(crate) fn ruling(&self, member: usize, stepper: &mut dyn Stepper) -> Result<Ruling> {
        match (&self.lookout, stepper.buffers()) {
            (Lookout::Cpu(lookouts), _) => Ok(lookouts[member].ruling),
            (Lookout::Gpu(_), Some(buffers)) => Ok(buffers.read(RULING, 1)?[0]),
            (Lookout::Gpu(_), None) => unreachable!("a lookout on the GPU was made from the stepper's buffers"),
        }
    }

    /// Puts the `ruling` on an instance of this `name` into words, with a `remedy`.
    pub(crate) fn error(&self, name: &str, ruling: Ruling, remedy: &str) -> Error {
        let energy = self.energy_at(ruling.found.into());
        let work = self.energy_at(ruling.supplied.into());
        Error::Solve(format!(
            "{name}: diverged by step {}: its motion shows an energy of {energy:.1e} J, and the work put in is at most \
             {work:.1e} J; {remedy}",
            ruling.step
        ))
    }

    pub(crate) fn save(&self, member: usize, stepper: &mut dyn Stepper, state: &mut Saving) -> Result<()> {
        state.put(SAVED_WORK, &[self.works[member]]);
        state.put(SAVED_TRAVEL_WORK, &[f64::from(self.ruling(member, stepper)?.travel_work)]);
        Ok(())
    }

    /// Clears a `member`'s ruling. It comes after its `stepper` has been restored, and before [`Guard::resume`].
    pub(crate) fn restore(&mut self, member: usize, stepper: &mut dyn Stepper, state: &Saved) -> Result<()> {
        self.works[member] = match state.one(SAVED_WORK) {
            Ok(work) => work,
            Err(_) => self.scales.presumed_work(self.first_work, &stepper.rates()?[0]),
        };
        let travel_work = state.one::<f64>(SAVED_TRAVEL_WORK).unwrap_or_default() as f32;
        let ruling = Ruling { travel_work, ..Ruling::default() };
        match &mut self.lookout {
            Lookout::Cpu(lookouts) => lookouts[member] = CpuLookout { marks: stepper.displacements()?, ruling },
            Lookout::Gpu(_) => stepper.buffers().into_iter().for_each(|buffers| buffers.write(RULING, &ruling)),
        }
        Ok(())
    }

    /// Comes after instances have been restored: those for which it `is_restored`.
    pub(crate) fn resume(&mut self, is_restored: impl Fn(usize) -> bool) -> Result<()> {
        match &mut self.lookout {
            Lookout::Cpu(_) => Ok(()),
            Lookout::Gpu(lookout) => lookout.move_marks((0..self.works.len()).map(is_restored)),
        }
    }

    /// The GPU memory that it holds besides the body's buffers.
    pub(crate) fn gpu_bytes(&self) -> u64 {
        match &self.lookout {
            Lookout::Cpu(_) => 0,
            Lookout::Gpu(lookout) => lookout.bytes(),
        }
    }

    /// In J.
    fn energy_at(&self, speed: f64) -> f64 {
        0.5 * self.scales.body.mass * speed * speed
    }
}

#[cfg(test)]
mod tests;
