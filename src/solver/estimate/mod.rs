//! Estimates how far a reduced body is from full order, with no run in full order.
//!
//! The reduced motion `u` leaves a residual in the full-order equations. Every few steps, a *shadow* finds the error `e`
//! that this drives: `u + e` must balance elasticity, contact and the loads on the whole mesh, with the acceleration of
//! `u` plus that of `e`. That is one long step of backward Euler for `e`, and a few iterations of full order solve it
//! well enough. The sums of `|e|²` and `|u + e|²` over those samples give the estimate.

mod cpu;
pub(crate) mod gpu;
mod reading;

use std::sync::Arc;

use glam::DVec3;

pub(crate) use reading::{ALARMING, Reading};

use super::skinning::Skinning;
use super::{Budget, History, Inputs, Problem, Saved, Saving, Scheme, Stepper};
use crate::Result;
use crate::gpu::{Buffers, Gpu, Recorder};
use crate::scene::Integrator;

/// The steps from one sample to the next, unless the scene says.
const USUAL_INTERVAL: usize = 8;
/// The shadow's step is at most so many of the body's, so that a loose body keeps some inertia.
const LONGEST_STEP: usize = 64;
/// Its friction is so many times the true one.
const STICKING: f64 = 4.0;
/// The shadow stops at a correction of this share of the error.
const TOLERANCE: f64 = 0.2;

/// What the shadow keeps of one vertex.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Track {
    /// Those of the reduced body when it was last followed.
    displacement: DVec3,
    history: History,
    /// At the last sample.
    error: DVec3,
    error_rate: DVec3,
}

/// What a step asks of the shadow.
struct Duty<'a> {
    /// Counted from one.
    step: usize,
    /// The instance that is watched, and whether the last sample's error is that of another.
    member: usize,
    forgets: bool,
    /// That of the reduced body.
    scheme: Scheme,
    /// If a sample is due: the inputs of the shadow's step, and the steps since the last one.
    sample: Option<(&'a Inputs, usize)>,
}

/// Gives the force of other surfaces on each vertex, if any meet the body. A shadow on the GPU has [`Watched::joint`].
pub(crate) type Meetings<'a> = &'a mut dyn FnMut() -> Result<Vec<DVec3>>;

trait Shadow: Send {
    /// Takes the watched body's last step into the tracks, and a sample if one is due.
    fn follow(
        &mut self,
        duty: Duty,
        watched: &mut dyn Stepper,
        meetings: Meetings,
        recorder: &mut Recorder,
    ) -> Result<()>;
    fn reading(&self) -> Result<Reading>;
    fn tracks(&self) -> Result<Vec<Track>>;
    fn resume(&mut self, reading: Reading, tracks: Vec<Track>);
    fn buffers(&mut self) -> Option<&mut Buffers> {
        None
    }
    /// The GPU memory that it holds besides.
    fn solver_bytes(&self) -> u64 {
        0
    }
}

/// Watches a body. In a crowd, each sample takes another instance.
pub(crate) struct Estimator {
    shadow: Box<dyn Shadow>,
    interval: usize,
    /// The positions in a row from which the integrator's velocity and acceleration follow.
    memory: usize,
    vertices: usize,
    /// The instances that take turns, and how far it is from one to the next.
    members: usize,
    stride: usize,
}

/// Where a shadow on the GPU finds what it watches.
pub(crate) struct Watched<'a> {
    pub(crate) buffers: &'a Buffers,
    /// Those of the joint solver, and the body's first vertex there.
    pub(crate) joint: Option<(&'a Buffers, usize)>,
}

impl Estimator {
    /// The problem of the shadow of a body that has this one, unless the scene wants no estimate.
    pub(crate) fn shadow_problem(problem: &Problem) -> Option<Problem> {
        let interval = problem.settings.estimate_every.unwrap_or(USUAL_INTERVAL);
        let mut shadow = Problem { members: 1, is_joined: false, settings: Default::default(), ..problem.clone() };
        // The shadow cannot know the friction of the body's step, which went by the step before. So it lets contacts stick.
        shadow.parts.iter_mut().for_each(|part| part.friction *= STICKING);
        shadow.usual_scheme = shadow_scheme(problem.usual_scheme, interval);
        shadow.settings.estimate_every = Some(interval);
        (interval > 0).then_some(shadow)
    }

    /// For a [`Estimator::shadow_problem`], of a body with so many `instances`. Each sample gets so many `iterations`.
    pub(crate) fn new(
        (shadow, skinning): (Problem, Skinning),
        (integrator, instances): (Integrator, usize),
        iterations: usize,
        gpu: Option<(&Gpu, Watched)>,
    ) -> Result<Self> {
        let budget = Budget { tolerance: TOLERANCE, iterations };
        let interval = shadow.settings.estimate_every.unwrap_or(USUAL_INTERVAL);
        let memory = match integrator {
            Integrator::BackwardEuler | Integrator::Static => 3,
            Integrator::Bdf2 => 5,
            Integrator::Newmark => usize::MAX,
        };

        // Another instance must be followed for a few steps first. A stride near the golden section, and with no factor in
        // common with their number, spreads the first samples over the crowd and reaches all in the end.
        let members = if memory <= interval { instances } else { 1 };
        let is_coprime = |&stride: &usize| (2..=stride).all(|factor| stride % factor != 0 || members % factor != 0);
        let stride = (members * 5 / 8..).find(|stride| *stride > 0 && is_coprime(stride)).unwrap_or(1);
        Ok(Self {
            interval,
            memory,
            members,
            stride,
            vertices: shadow.body.masses.len(),
            shadow: match gpu {
                Some((gpu, watched)) => Box::new(gpu::GpuShadow::new(gpu, (shadow, budget), &skinning, watched)?),
                None => Box::new(cpu::CpuShadow::new(&shadow, budget, Arc::new(skinning))?),
            },
        })
    }

    /// The instance that is watched in a `step`, counted from one.
    pub(crate) fn member_in(&self, step: usize) -> usize {
        (step - 1).div_ceil(self.interval) % self.members * self.stride % self.members
    }

    /// Comes after the `watched` instance's `step`, counted from one, which had these `inputs`.
    pub(crate) fn follow(
        &mut self,
        (step, inputs): (usize, &Inputs),
        watched: &mut dyn Stepper,
        meetings: Meetings,
        recorder: &mut Recorder,
    ) -> Result<()> {
        let steps_to_sample = (step - 1).next_multiple_of(self.interval) + 1 - step;
        if steps_to_sample >= self.memory {
            return Ok(());
        }

        // The colliders and the pins stand where they are.
        let steps = if step == 1 { 1 } else { self.interval };
        let standing = (steps_to_sample == 0).then(|| Inputs {
            scheme: shadow_scheme(inputs.scheme, steps),
            parts: inputs.parts.iter().map(|&[_, after]| [after; 2]).collect(),
            ..inputs.clone()
        });
        let duty = Duty {
            step,
            member: self.member_in(step),
            forgets: self.members > 1,
            scheme: inputs.scheme,
            sample: standing.as_ref().map(|inputs| (inputs, steps)),
        };
        self.shadow.follow(duty, watched, meetings, recorder)
    }

    pub(crate) fn reading(&self) -> Result<Reading> {
        self.shadow.reading()
    }

    pub(crate) fn save(&self, state: &mut Saving) -> Result<()> {
        state.put("warm.estimate", &[self.reading()?.to_numbers()]);
        state.put("warm.tracks", &self.shadow.tracks()?);
        Ok(())
    }

    /// Comes after the `watched` body has been restored. If the state has no estimate, one begins there.
    pub(crate) fn restore(&mut self, state: &Saved, watched: &mut dyn Stepper) -> Result<()> {
        let numbers = state.one("warm.estimate").ok();
        let reading = numbers.map(Reading::from_numbers).filter(|reading| (reading.vertex as usize) < self.vertices);
        let tracks = state.optional("warm.tracks", self.vertices).map_or_else(|| first_tracks(watched), Ok)?;
        self.shadow.resume(reading.unwrap_or_default(), tracks);
        Ok(())
    }

    /// On the GPU, with the names that [`Stepper::kept_buffers`] would give.
    pub(crate) fn buffers(&mut self) -> Option<(&mut Buffers, [Vec<&'static str>; 2])> {
        Some((self.shadow.buffers()?, [vec!["reading"], vec!["reading", "tracks"]]))
    }

    /// The GPU memory that it holds besides those.
    pub(crate) fn solver_bytes(&self) -> u64 {
        self.shadow.solver_bytes()
    }
}

/// That of the shadow's step, whose unknown is the error `e`, and whose length `H` is so many `steps` of the body's.
///
/// With the last sample's `e₀` and `ė₀`, and the body's `v` and `a`, the shadow has
///
/// ```text
/// velocity      v + rate (e − e₀)            = rate (e − still)       still    = e₀ − v / rate
/// acceleration  a + (e − e₀ − H ė₀) / H²     = (e − coasting) / H²    coasting = e₀ + H ė₀ − H² a
/// ```
///
/// A solver takes those two, and its guess, as sums over a vertex's history. So each gets a slot of that, and the
/// weights here pick it out. The `rate` is the body's, since a long straight step would strain what turns.
fn shadow_scheme(scheme: Scheme, steps: usize) -> Scheme {
    let dt = scheme.dt * steps.min(LONGEST_STEP) as f64;
    Scheme {
        dt,
        rate: scheme.rate,
        inertia: if dt > 0.0 { dt.powi(-2) } else { 0.0 },
        still: [1.0, 0.0, 0.0, 0.0],
        coasting: [0.0, 1.0, 0.0, 0.0],
        guess: [0.0, 0.0, 0.0, 1.0],
    }
}

/// Those of a body with no error so far.
fn first_tracks(watched: &mut dyn Stepper) -> Result<Vec<Track>> {
    let [velocities, accelerations] = watched.rates()?;
    let track = |((displacement, velocity), acceleration)| Track {
        displacement,
        history: [velocity, DVec3::ZERO, DVec3::ZERO, acceleration],
        ..Track::default()
    };
    Ok(watched.displacements()?.into_iter().zip(velocities).zip(accelerations).map(track).collect())
}

impl Track {
    /// The slots that [`shadow_scheme`] picks out. Other surfaces give the vertex the acceleration `pushed`.
    fn shadow_history(&self, scheme: Scheme, pushed: DVec3) -> History {
        let [velocity, _, _, acceleration] = self.history;
        let still = self.error - if scheme.rate > 0.0 { velocity / scheme.rate } else { DVec3::ZERO };
        let coasting = self.error + scheme.dt * (self.error_rate - scheme.dt * (acceleration - pushed));
        [still, coasting, DVec3::ZERO, self.error]
    }
}
