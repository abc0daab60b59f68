//! Gives each reduced body an [`Estimator`] of its error, and puts what that finds into words.

use super::{Body, Simulation};
use crate::Result;
use crate::reduce::{find_skinning, load_skinning};
use crate::solver::estimate::{ALARMING, Estimator, Reading, Watched};
use crate::solver::{Inputs, Saved};

/// The shadow's iterations in a sample: on the CPU, and on the GPU, where each has a linear solve, without and with
/// rough contact.
const CPU_ITERATIONS: usize = 6;
const GPU_ITERATIONS: [usize; 2] = [3, 8];
/// The residual of `auto` is small, so its error is nearly linear in it.
const ITERATIONS_FOR_AUTO: usize = 2;
/// A static solve has one sample, and no inertia to help it.
const STATIC_ITERATIONS: usize = 20;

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
        let has_error = body.method.is_reduced() && body.solid.free.contains(&true) && !body.problem.is_realigned;
        let Some(problem) = Estimator::shadow_problem(&body.problem).filter(|_| has_error) else { return Ok(None) };
        let skinning = match body.model.as_ref().filter(|_| body.method.needs_no_runs()) {
            Some(model) => load_skinning(&problem, model.archive())?,
            None => load_skinning(&problem, &find_skinning(&body.solid)?)?,
        };
        let iterations = if problem.is_static {
            STATIC_ITERATIONS
        } else if body.method.needs_no_runs() {
            ITERATIONS_FOR_AUTO
        } else if self.backend.gpu().is_some() {
            GPU_ITERATIONS[usize::from(problem.has_rough_contact())]
        } else {
            CPU_ITERATIONS
        };

        let joint = self
            .joint
            .as_mut()
            .and_then(|(joint, surfaces)| Some((&*joint.buffers()?, surfaces.pieces[index].vertices.start)));
        let watched = body.steppers[0].buffers().map(|buffers| Watched { buffers, joint });
        Estimator::new((problem, skinning), self.world.integrator, iterations, self.backend.gpu().zip(watched))
            .map(Some)
    }

    /// Comes after a step, whose `inputs` are those of every instance.
    pub(super) fn estimate(&mut self, inputs: &[Inputs]) -> Result<()> {
        for (&(index, _), inputs) in self.places.iter().zip(inputs).filter(|((_, member), _)| *member == 0) {
            let Body { estimator: Some(estimator), steppers, .. } = &mut self.bodies[index] else { continue };
            let mut meetings = || match &mut self.joint {
                Some((joint, surfaces)) => {
                    Ok(joint.forces()?.meetings[surfaces.pieces[index].vertices.clone()].to_vec())
                }
                None => Ok(Vec::new()),
            };
            estimator.follow((self.now.steps + 1, inputs), &mut *steppers[0], &mut meetings, &mut self.recorder)?;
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

    /// If its estimate has passed [`ALARMING`]: when, where, and what to do.
    pub(super) fn error_warning(&self, reading: &Reading) -> Option<String> {
        let place = self.solid.rest(reading.vertex as usize).to_array().map(|coordinate| format!("{coordinate:.4}"));
        let remedy = if self.method.needs_no_runs() {
            "lower `auto.error` or `dt`"
        } else {
            "its model does not have this motion: use `method = \"auto\"`, or train on a scene that has it"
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
