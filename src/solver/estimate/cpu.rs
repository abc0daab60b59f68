//! The shadow on the CPU.

use std::sync::Arc;

use glam::DVec3;

use super::reading::{LOOSE_WEIGHT, RIGID_SHARE, Reading, Sample};
use super::{Meetings, Shadow, Track, WatchedStep};
use crate::Result;
use crate::gpu::Recorder;
use crate::solver::cpu::{CpuStepper, FullOrder};
use crate::solver::motion::{first_histories, rigid_part};
use crate::solver::skinning::Skinning;
use crate::solver::{Budget, Problem, Pull, Stepper};
use crate::world::Solid;

pub(super) struct CpuShadow {
    body: Arc<Solid>,
    solver: CpuStepper<FullOrder>,
    tracks: Vec<Track>,
    reading: Reading,
    hold_stiffness: Option<f64>,
}

impl CpuShadow {
    pub(super) fn new(problem: &Problem, budget: Budget, skinning: Arc<Skinning>) -> Result<Self> {
        let body = problem.body.clone();
        Ok(Self {
            solver: CpuStepper::new(problem, FullOrder::new(&body).with_shortcuts(skinning), budget)?,
            tracks: first_histories(&body).into_iter().map(|history| Track { history, ..Track::default() }).collect(),
            reading: Reading::default(),
            hold_stiffness: problem.hold_stiffness,
            body,
        })
    }

    /// Takes on the `errors` of a sample that stands for so many `steps` of `dt` in all, and measures them.
    fn measure(&mut self, reduced: &[DVec3], mut errors: Vec<DVec3>, step: usize, steps: usize, dt: f64) -> Sample {
        let body = &self.body;
        let refined: Vec<DVec3> = reduced.iter().zip(&errors).map(|(u, error)| u + error).collect();
        let mut squared_motions: Vec<f64> = refined.iter().map(|u| u.length_squared()).collect();

        // No residual can tell where a loose body has drifted to, so it goes by its shape.
        if body.is_floating() {
            let (reduced_rotation, reduced_shift) = rigid_part(body, reduced);
            let (rotation, shift) = rigid_part(body, &refined);
            for (v, error) in errors.iter_mut().enumerate() {
                let arm = body.rest(v) - body.centre;
                let shape = rotation.transpose() * (arm + refined[v] - shift);
                *error = reduced_rotation * shape - (arm + reduced[v] - reduced_shift);
                squared_motions[v] = shape.distance_squared(arm) + RIGID_SHARE.powi(2) * squared_motions[v];
            }
        }

        let mut sample = Sample { step, steps, miss: 0.0, motion: 0.0, vertex: 0, largest: 0.0 };
        let share = 1.0 / (errors.len() as f64 * body.diagonal.powi(2));
        let weight = if body.is_floating() { LOOSE_WEIGHT } else { 1.0 };
        for (v, (track, error)) in self.tracks.iter_mut().zip(errors).enumerate().filter(|&(v, _)| body.masses[v] > 0.0)
        {
            track.error_rate = if dt > 0.0 { (error - track.error) / dt } else { DVec3::ZERO };
            track.error = error;
            sample.miss += weight * share * error.length_squared();
            sample.motion += share * squared_motions[v];
            if error.length() > sample.largest * body.diagonal {
                sample = Sample { vertex: v, largest: error.length() / body.diagonal, ..sample };
            }
        }
        sample
    }
}

impl Shadow for CpuShadow {
    fn follow(
        &mut self,
        taken: WatchedStep,
        watched: &mut dyn Stepper,
        meetings: Meetings,
        _: &mut Recorder,
    ) -> Result<()> {
        let reduced = watched.displacements()?;
        for (track, &displacement) in self.tracks.iter_mut().zip(&reduced) {
            track.history = taken.scheme.advanced(&track.history, displacement - track.displacement);
            track.displacement = displacement;
            if taken.is_new_member {
                *track = Track { error: DVec3::ZERO, error_rate: DVec3::ZERO, ..*track };
            }
        }
        let Some((inputs, steps)) = taken.sample else { return Ok(()) };

        // Take the step again, in full order.
        let forces = meetings()?;
        let mut inputs = inputs.clone();
        if let Some(stiffness) = self.hold_stiffness {
            let pressed = (0..forces.len()).filter(|&vertex| forces[vertex] != DVec3::ZERO);
            let hold = |vertex| Pull {
                vertex,
                anchor: 0,
                stiffness,
                axes: DVec3::ONE,
                target: reduced[vertex],
                force: DVec3::ZERO,
            };
            inputs.pulls.extend(pressed.map(hold));
        }
        let history = |(v, track): (usize, &Track)| {
            let force = forces.get(v).filter(|_| self.body.free[v]);
            track.shadow_history(inputs.scheme, force.map_or(DVec3::ZERO, |force| force / self.body.masses[v]))
        };
        let histories = self.tracks.iter().enumerate().map(history).collect();
        let starts: Vec<DVec3> = self.tracks.iter().map(|track| track.displacement - track.step()).collect();
        let stiffness = watched.contact_stiffness();
        let solved = rayon::scope(|_| self.solver.try_step(&starts, histories, &inputs, stiffness));

        // If full order is not even finite there, all of the motion is error.
        let errors = match solved {
            Some(solved) => solved.iter().zip(&self.tracks).map(|(step, track)| step - track.step()).collect(),
            None => reduced.iter().map(|u| -u).collect(),
        };
        let sample = self.measure(&reduced, errors, taken.step, steps, inputs.scheme.dt);
        if (sample.miss + sample.motion).is_finite() {
            self.reading.add(&sample);
        }
        Ok(())
    }

    fn reading(&self) -> Result<Reading> {
        Ok(self.reading)
    }

    fn tracks(&self) -> Result<Vec<Track>> {
        Ok(self.tracks.clone())
    }

    fn resume(&mut self, reading: Reading, tracks: Vec<Track>) {
        self.solver.forget();
        self.reading = reading;
        self.tracks = tracks;
    }
}
