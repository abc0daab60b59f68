//! Takes the pokes of samples through the stages of a dent, as a run would: to learn from their loads, and to measure.

use std::sync::Arc;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::course::{Course, Squares};
use super::examples::{Examples, Poke, State};
use crate::basis::dent::{Carriers, DentState, Load, Pads, Presser};
use crate::io::Archive;
use crate::methods::handles::{Rig, Stance};
use crate::physics::Pose;
use crate::reduce::{Bench, Job, Poker};
use crate::solver::{Inputs, Problem, Scheme};
use crate::world::World;

/// The collider goes by steps of about so many spacings, as in a run, and then stays for a few more.
const STEP_SPACINGS: f64 = 0.4;
const MOST_STEPS: usize = 50;
const STILL_STEPS: usize = 2;

/// The moment of a poke at which a dent is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Moment<'a> {
    pub(crate) state: &'a State,
    pub(crate) collider: Pose,
}

/// What a shape is to give for some loads.
pub(crate) struct DentExample<'a> {
    pub(crate) moment: Moment<'a>,
    pub(crate) loads: Vec<Load>,
    /// In the world's axes at rest.
    pub(crate) dent: Vec<Vec3>,
}

/// On pokes that were held out.
pub(crate) struct DentErrors {
    /// `‖u − u_full‖ / ‖u_full‖` of the dent alone.
    pub(crate) dent: Option<f64>,
    /// The paper's measure, `‖x − x_full‖ / ‖x_full − x_linear‖` at equal handles.
    pub(crate) contact: Option<f64>,
}

impl DentErrors {
    pub(crate) fn note(&self, arrays: &mut Archive) {
        arrays.note_error("dent_error", self.dent);
        arrays.note_error("contact_error", self.contact);
    }
}

pub(crate) struct Rehearsal<'a> {
    pub(crate) job: &'a Job<'a>,
    pub(crate) course: &'a Course,
    pub(crate) poker: &'a Poker,
    /// With its corrections.
    pub(crate) rig: &'a Rig,
    pub(crate) pads: Arc<Pads>,
}

/// The collider of one sample.
struct Stage {
    world: World,
    presser: Presser,
    first_state: DentState,
}

impl<'a> Rehearsal<'a> {
    /// The true dents of `samples`, with the loads that the pads find on the true state.
    pub(crate) fn examples(&self, samples: &'a [Examples]) -> Vec<DentExample<'a>> {
        let carriers = Carriers::new(self.job.body());
        let all = self.over_pokes(samples, |stage, state, poke| {
            let relaxed = state.relaxed(self.rig);
            let inverses: Vec<_> = (0..relaxed.len()).map(|v| carriers.inverse_gradient(v, &relaxed)).collect();
            let mut dent_state = stage.first_state.clone();
            let mut examples = Vec::new();
            for (poses, dent) in poke.poses.windows(2).zip(&poke.dents) {
                stage.push(&mut dent_state, &relaxed, [poses[0], poses[1]]);
                examples.push(DentExample {
                    moment: Moment { state, collider: poses[1] },
                    loads: dent_state.loads(&self.pads),
                    dent: dent.iter().zip(&inverses).map(|(u, inverse)| (inverse * u.as_dvec3()).as_vec3()).collect(),
                });
            }
            examples
        });
        all.into_iter().flatten().filter(|example| !example.loads.is_empty()).collect()
    }

    /// Of the dents that `shape` gives on the rig's own states. It is told nothing of the true ones.
    pub(crate) fn errors(&self, shape: impl Fn(Moment, &[Load]) -> Vec<DVec3> + Sync) -> DentErrors {
        let all = self.over_pokes(self.course.held_out(), |stage, state, poke| {
            let undented = self.rig.place_all(self.job.body(), &Stance::alone(state.poses.clone()));
            let relaxed = state.relaxed(self.rig);
            let linear = state.linear(self.rig);
            let mut dent_state = stage.first_state.clone();
            let mut squares = Vec::new();
            for (poses, dent) in poke.poses.windows(2).zip(&poke.dents) {
                let moment = Moment { state, collider: poses[1] };
                let inputs = stage.push(&mut dent_state, &undented, [poses[0], poses[1]]);
                let loads = dent_state.loads(&self.pads);
                let shaped = if loads.is_empty() { Vec::new() } else { shape(moment, &loads) };
                stage.presser.place(&mut dent_state, &shaped, &undented, &inputs);

                let dents = || dent_state.offsets().zip(dent.iter().map(|u| u.as_dvec3()));
                let whole = |(v, (found, truth))| (undented[v] - linear[v] + found, relaxed[v] - linear[v] + truth);
                squares.push([Squares::new(dents()), Squares::new(dents().enumerate().map(whole))]);
            }
            squares
        });
        let [dent, contact] = [0, 1].map(|kind| all.iter().flatten().map(|both| both[kind]).sum::<Squares>().error());
        DentErrors { dent, contact }
    }

    fn over_pokes<T: Send>(
        &self,
        samples: &'a [Examples],
        each: impl Fn(&Stage, &'a State, &Poke) -> T + Sync,
    ) -> Vec<T> {
        let of_sample = |sample: &'a Examples| {
            let world = Bench::world(self.job, Some((self.poker.index, sample.radius)));
            let problem = Problem::new(&world, 0);
            let problem = problem.with_cushions(vec![true; problem.parts.len()]);
            let presser = Presser::new(&problem, &self.pads);
            let stage = Stage { world, presser, first_state: DentState::first(&problem, &self.pads) };
            sample.pokes.iter().map(|poke| each(&stage, &sample.states[poke.state], poke)).collect::<Vec<_>>()
        };
        samples.par_iter().flat_map_iter(of_sample).collect()
    }
}

impl Stage {
    /// Moves the collider between two poses, with the base held at `undented`. Returns the inputs of the last step.
    fn push(&self, state: &mut DentState, undented: &[DVec3], [from, to]: [Pose; 2]) -> Inputs {
        let step_length = STEP_SPACINGS * self.presser.pads().spacing;
        let steps = ((from.position.distance(to.position) / step_length).ceil() as usize).clamp(1, MOST_STEPS);
        let controls_at = |step: usize| {
            let mut controls = self.world.controls(0.0);
            let position = from.position.lerp(to.position, step.min(steps) as f64 / steps as f64);
            controls.colliders[0] = Pose { position, ..to };
            controls
        };
        let mut take_step = |step: usize| {
            let mut inputs =
                Inputs::new(&self.world, 0, Scheme::default(), [&controls_at(step), &controls_at(step + 1)]);
            let presses = self.presser.press(state, undented, &mut inputs);
            self.presser.settle(state, &presses, undented, &inputs);
            inputs
        };
        let last_step = steps + STILL_STEPS - 1;
        for step in 0..last_step {
            take_step(step);
        }
        take_step(last_step)
    }
}
