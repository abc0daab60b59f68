//! Gives each reduced body an [`Estimator`] of its error, and puts what that finds into words.

use super::{Body, Simulation};
use crate::Result;
use crate::methods::Serves;
use crate::reduce::{find_skinning, load_skinning};
use crate::solver::estimate::{ALARMING, Estimator, Reading, Watch, Watched};
use crate::solver::{Inputs, Saved};

/// The shadow's iterations in a sample. On the GPU each has a linear solve, but none solves contact exactly.
const CPU_ITERATIONS: usize = 6;
const GPU_ITERATIONS: usize = 3;
const GPU_ITERATIONS_IN_ROUGH_CONTACT: usize = 12;
/// The residual of `auto` is small, so its error is nearly linear in it.
const ITERATIONS_FOR_AUTO: usize = 2;
/// A static solve has one sample, and no inertia to help it.
const STATIC_ITERATIONS: usize = 20;
/// A nearly incompressible body gets more, by up to this factor.
const MOST_INCOMPRESSIBLE_FACTOR: f64 = 4.0;

impl Simulation {
    /// A body that is too large for an estimator runs without one, and says so.
    pub(super) fn start_estimates(&mut self) {
        for index in 0..self.bodies.len() {
            match self.estimator_of(index) {
                Ok(estimator) => self.bodies[index].estimator = estimator,
                Err(cause) => self.bodies[index].notes.push(format!("its error is not estimated, since {cause}")),
            }
        }
    }

    fn estimator_of(&mut self, index: usize) -> Result<Option<Estimator>> {
        let body = &mut self.bodies[index];
        let is_exact = body.method.is_exact_in(&body.problem);
        let has_error = !is_exact && body.solid.free.contains(&true) && !body.problem.is_realigned;
        let shadow = Estimator::shadow_problem(&body.problem, !self.world.free.is_empty());
        let Some(problem) = shadow.filter(|_| has_error) else { return Ok(None) };
        let skinning = match body.model.as_ref().filter(|_| body.method.is_auto()) {
            Some(model) => load_skinning(&problem, model.archive())?,
            None => load_skinning(&problem, &find_skinning(&body.solid)?)?,
        };
        let iterations = if problem.is_static {
            STATIC_ITERATIONS
        } else if body.method.is_auto() {
            ITERATIONS_FOR_AUTO
        } else if self.backend.gpu().is_none() {
            CPU_ITERATIONS
        } else if problem.has_rough_contact() {
            GPU_ITERATIONS_IN_ROUGH_CONTACT
        } else {
            GPU_ITERATIONS
        };
        let iterations =
            (iterations as f64 * body.solid.incompressibility().sqrt().min(MOST_INCOMPRESSIBLE_FACTOR)) as usize;

        let joint = self
            .joint
            .as_mut()
            .and_then(|(joint, surfaces)| Some((&*joint.buffers()?, surfaces.pieces[index].vertices.start)));
        let watch =
            Watch { problem, skinning, iterations, integrator: self.world.integrator, instances: body.problem.members };
        let has_search = body.method.joins;
        let watched = body.steppers[0].buffers().map(|buffers| Watched { buffers, joint, has_search });
        Estimator::new(watch, self.backend.gpu().zip(watched)).map(Some)
    }

    /// Comes after a step, whose `inputs` are those of every instance.
    pub(super) fn estimate(&mut self, inputs: &[Inputs]) -> Result<()> {
        let step = self.now.steps + 1;
        for (id, (&(index, member), inputs)) in self.places.iter().zip(inputs).enumerate() {
            let Body { estimator: Some(estimator), steppers, .. } = &mut self.bodies[index] else { continue };
            if member != estimator.member_in(step) {
                continue;
            }
            let mut meetings = || match &mut self.joint {
                Some((joint, surfaces)) => {
                    Ok(joint.forces()?.meetings[surfaces.pieces[index].vertices.clone()].to_vec())
                }
                None => Ok(Vec::new()),
            };
            let watched = member.min(steppers.len() - 1);
            if self.backend.gpu().is_some() || !steppers[watched].status()?.non_finite {
                let age = self.now.steps_of(id) + 1;
                estimator.follow([step, age], inputs, &mut *steppers[watched], &mut meetings, &mut self.recorder)?;
            }
        }
        Ok(())
    }
}

impl Body {
    /// Comes after its solvers have been restored.
    pub(super) fn restore_estimate(&mut self, state: &Saved) -> Result<()> {
        self.buffers().into_iter().for_each(|buffers| buffers.select(0));
        self.estimator.iter_mut().try_for_each(|estimator| estimator.restore(state, &mut *self.steppers[0]))
    }

    /// Has the estimate begin anew, if the member that it watches in the next `step` is one that `has_restarted`.
    pub(super) fn restart_estimate(&mut self, step: usize, has_restarted: impl Fn(usize) -> bool) -> Result<()> {
        let watched = self.estimator.as_ref().map(|estimator| estimator.member_in(step));
        let Some(member) = watched.filter(|&member| has_restarted(member)) else { return Ok(()) };
        self.buffers().into_iter().for_each(|buffers| buffers.select(member));
        let stepper = member.min(self.steppers.len() - 1);
        self.estimator.iter_mut().try_for_each(|estimator| estimator.follow_anew(&mut *self.steppers[stepper]))
    }

    /// If its estimate has passed [`ALARMING`]: when, where, and what to do.
    pub(super) fn error_warning(&self, reading: &Reading) -> Option<String> {
        let place = self.solid.rest(reading.vertex as usize).to_array().map(|coordinate| format!("{coordinate:.4}"));
        let remedy = match self.method.serves {
            _ if self.method.is_auto() => "lower `auto.error` or `dt`",
            Serves::AnyBody => "it does not suit this motion: use `method = \"auto\"`",
            _ => "its model does not have this motion: use `method = \"auto\"`, or train on a scene that has it",
        };
        (reading.since > 0).then(|| {
            format!(
                "by step {}, `{}` was an estimated {:.0} % or more off full order, most at vertex {}, which rests at [{}]; \
                 {remedy}",
                reading.since,
                self.method.name,
                100.0 * ALARMING,
                reading.vertex,
                place[..self.solid.dimension()].join(", ")
            )
        })
    }
}
