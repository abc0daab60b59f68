//! Estimates how far a reduced body is from full order, with no run in full order.
//!
//! The reduced motion `u` leaves a residual in the full-order equations. Every few steps, a *shadow* finds the error `e`
//! that this drives: `u + e` must balance elasticity, contact and the loads on the whole mesh, with the acceleration of
//! `u` plus that of `e`. That is one long step of backward Euler for `e`, and a few iterations of full order solve it
//! well enough. The sums of `|e|²` and `|u + e|²` over those samples give the estimate.
//!
//! Friction goes by where a step began. So the shadow takes the body's last step `δ` once more, from the same place and
//! where it matters with the same barrier, and its unknown is `δ + e`.

mod cpu;
pub(crate) mod gpu;
mod reading;
mod rota;

use std::sync::Arc;

use glam::DVec3;

pub(crate) use reading::{ALARMING, Reading};

use self::rota::Rota;
use super::skinning::Skinning;
use super::{Budget, History, Inputs, Problem, Saved, Saving, Scheme, Stepper};
use crate::Result;
use crate::gpu::{Buffers, Gpu, Recorder};
use crate::scene::Integrator;

/// The steps from one sample to the next, unless the scene says.
const USUAL_INTERVAL: usize = 8;
/// The shadow's step is at most so many of the body's, so that a loose body keeps some inertia.
const LONGEST_STEP: usize = 64;
/// The shadow stops at a correction of this share of its step.
const TOLERANCE: f64 = 0.2;

/// What the shadow keeps of one vertex.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Track {
    /// The reduced body's, when it was last followed.
    displacement: DVec3,
    history: History,
    /// At the last sample.
    error: DVec3,
    error_rate: DVec3,
}

/// A step of the watched body, as the shadow needs it.
struct WatchedStep<'a> {
    /// Counted from one.
    step: usize,
    /// The instance that took it.
    member: usize,
    /// Whether the last sample's error is that of another instance, and so must not be carried on.
    is_new_member: bool,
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
        taken: WatchedStep,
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

/// Watches a body.
pub(crate) struct Estimator {
    shadow: Box<dyn Shadow>,
    rota: Rota,
    vertices: usize,
}

/// How to watch a body.
pub(crate) struct Watch {
    /// See [`Estimator::shadow_problem`].
    pub(crate) problem: Problem,
    pub(crate) skinning: Skinning,
    /// The most in a sample.
    pub(crate) iterations: usize,
    /// The body's integrator, and its number of instances.
    pub(crate) integrator: Integrator,
    pub(crate) instances: usize,
}

/// Where a shadow on the GPU finds what it watches.
pub(crate) struct Watched<'a> {
    pub(crate) buffers: &'a Buffers,
    /// The joint solver's buffers, and the body's first vertex there.
    pub(crate) joint: Option<(&'a Buffers, usize)>,
    /// Whether its steps are those of the solver, whose buffer `state` begins with a `Search`.
    pub(crate) has_search: bool,
}

impl Estimator {
    /// The problem of the shadow of a body that has this one, unless the scene wants no estimate.
    ///
    /// Other surfaces act on a shadow by their force. If it `meets_rigid` ones, they also hold the vertices that they
    /// press. A finger that grips would else be judged by how far a small error of force could bend it with nothing in it.
    pub(crate) fn shadow_problem(problem: &Problem, meets_rigid: bool) -> Option<Problem> {
        let interval = problem.settings.estimate_every.unwrap_or(USUAL_INTERVAL);
        let mut shadow = Problem { members: 1, is_joined: false, settings: Default::default(), ..problem.clone() };
        shadow.roller_share = 1.0;
        shadow.hold_stiffness = meets_rigid.then(|| problem.body.cell_stiffness());
        shadow.usual_scheme = shadow_scheme(problem.usual_scheme, interval);
        shadow.settings.estimate_every = Some(interval);
        (interval > 0).then_some(shadow)
    }

    pub(crate) fn new(watch: Watch, gpu: Option<(&Gpu, Watched)>) -> Result<Self> {
        let Watch { problem, skinning, iterations, integrator, instances } = watch;
        let budget = Budget { tolerance: TOLERANCE, iterations };
        let interval = problem.settings.estimate_every.unwrap_or(USUAL_INTERVAL);
        Ok(Self {
            rota: Rota::new(interval, integrator, instances),
            vertices: problem.body.masses.len(),
            shadow: match gpu {
                Some((gpu, watched)) => Box::new(gpu::GpuShadow::new(gpu, problem, budget, &skinning, watched)?),
                None => Box::new(cpu::CpuShadow::new(&problem, budget, Arc::new(skinning))?),
            },
        })
    }

    /// The instance that is watched in a `step`, counted from one.
    pub(crate) fn member_in(&self, step: usize) -> usize {
        self.rota.member_in(step)
    }

    /// Comes after the `watched` instance's `step`, counted from one, which had these `inputs`. With it, the instance has
    /// taken `age` steps since its start.
    pub(crate) fn follow(
        &mut self,
        [step, age]: [usize; 2],
        inputs: &Inputs,
        watched: &mut dyn Stepper,
        meetings: Meetings,
        recorder: &mut Recorder,
    ) -> Result<()> {
        if !self.rota.is_followed(step) {
            return Ok(());
        }
        let with_inputs = |steps| (Inputs { scheme: shadow_scheme(inputs.scheme, steps), ..inputs.clone() }, steps);
        let sample = self.rota.steps_of_sample(step).map(|steps| with_inputs(steps.min(age)));
        let taken = WatchedStep {
            step,
            member: self.rota.member_in(step),
            is_new_member: self.rota.changes_members(),
            scheme: inputs.scheme,
            sample: sample.as_ref().map(|(inputs, steps)| (inputs, *steps)),
        };
        self.shadow.follow(taken, watched, meetings, recorder)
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

    /// Comes after the `watched` instance has been put back at its start, so that its leap is taken for no motion.
    pub(crate) fn follow_anew(&mut self, watched: &mut dyn Stepper) -> Result<()> {
        self.shadow.resume(self.reading()?, first_tracks(watched)?);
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

/// The scheme of the shadow's step, whose length `H` is so many `steps` of the body's.
///
/// With the last sample's `e₀` and `ė₀`, and the body's `δ`, `v` and `a`, the shadow's step `s = δ + e` has
///
/// ```text
/// velocity      v + rate (e − e₀)            = rate (s − still)       still    = δ + e₀ − v / rate
/// acceleration  a + (e − e₀ − H ė₀) / H²     = (s − coasting) / H²    coasting = δ + e₀ + H ė₀ − H² a
/// ```
///
/// A solver takes those two, and its guess `δ + e₀`, as sums over a vertex's history. So each gets a slot of that, and
/// the weights here pick it out. The `rate` is the body's, since a long straight step would strain what turns.
fn shadow_scheme(scheme: Scheme, steps: usize) -> Scheme {
    let dt = scheme.dt * steps.min(LONGEST_STEP) as f64;
    Scheme {
        dt,
        rate: scheme.rate,
        inertia: if dt > 0.0 { dt.powi(-2) } else { 0.0 },
        still: [1.0, 0.0, 0.0, 0.0],
        coasting: [0.0, 1.0, 0.0, 0.0],
        guess: [0.0, 0.0, 0.0, 1.0],
        stiffness_factor: scheme.stiffness_factor,
    }
}

/// The tracks of a body with no error so far.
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
    /// The body's last step, `δ`.
    fn step(&self) -> DVec3 {
        self.history[1]
    }

    /// The slots that [`shadow_scheme`] picks out. Other surfaces give the vertex the acceleration `pushed`.
    fn shadow_history(&self, scheme: Scheme, pushed: DVec3) -> History {
        let [velocity, step, _, acceleration] = self.history;
        let guess = step + self.error;
        let still = guess - if scheme.rate > 0.0 { velocity / scheme.rate } else { DVec3::ZERO };
        let coasting = guess + scheme.dt * (self.error_rate - scheme.dt * (acceleration - pushed));
        [still, coasting, DVec3::ZERO, guess]
    }
}
