//! Has each body's [`Guard`](crate::solver::divergence::Guard) look for divergence, and fails the calls that follow.

use super::{Body, Simulation};
use crate::Result;
use crate::gpu::Recorder;
use crate::solver::divergence::{Occasion, Pool};

impl Simulation {
    /// Comes after a step's last stage, and goes into the same submit.
    pub(super) fn look_if_due(&mut self) -> Result<()> {
        let step = self.now.steps + 1;
        self.has_looked = self.bodies[0].guard.is_due(step);
        if !self.has_looked {
            return Ok(());
        }
        let occasion = self.occasion(step, true);
        self.bodies.iter_mut().try_for_each(|body| body.guard.look(occasion, &mut body.steppers, &mut self.recorder))
    }

    /// Looks at the last step, if no look has. On the GPU that is left in the recorder, and is counted as no step's.
    pub(super) fn look_before_reading(&mut self) -> Result<Recorder> {
        self.check_step_has_ended()?;
        let mut recorder = Recorder::default();
        if !std::mem::replace(&mut self.has_looked, true) {
            let occasion = self.occasion(self.now.steps, false);
            self.bodies.iter_mut().try_for_each(|body| body.guard.look(occasion, &mut body.steppers, &mut recorder))?;
        }
        Ok(recorder)
    }

    /// Fails if a look has found that any body has diverged, and names the first that did.
    pub(super) fn check_divergence(&mut self) -> Result<()> {
        let mut diverged = Vec::new();
        for &(body, member) in &self.places {
            let (guard, stepper) = self.bodies[body].guarded(member);
            let ruling = guard.ruling(member, stepper)?;
            if ruling.has_diverged() {
                diverged.push((ruling.step, (body, member)));
            }
        }
        diverged.into_iter().min().map_or(Ok(()), |(_, place)| self.check_divergence_of(place))
    }

    /// The same for one instance.
    pub(super) fn check_divergence_of(&mut self, (index, member): (usize, usize)) -> Result<()> {
        let body = &mut self.bodies[index];
        let (guard, stepper) = body.guarded(member);
        let ruling = guard.ruling(member, stepper)?;
        if ruling.has_diverged() {
            return Err(body.guard.error(&self.world.name(index, member), ruling, &body.remedy_for_divergence()));
        }
        Ok(())
    }

    fn occasion(&self, step: usize, is_regular: bool) -> Occasion {
        let pool = || self.bodies.iter().fold(Pool::default(), |pool, body| body.guard.added_to(pool));
        Occasion { step, is_regular, pool: self.joint.is_some().then(pool) }
    }
}

impl Body {
    fn remedy_for_divergence(&self) -> String {
        let settings = if self.problem.is_static { "check the loads" } else { "lower `dt`" };
        if self.method.is_exact_in(&self.problem) {
            format!("{settings}, or raise `solver.iterations`")
        } else if self.method.is_auto() {
            format!("{settings}, or lower `auto.error`")
        } else {
            format!("`{}` may not suit this motion: use `method = \"auto\"`, or {settings}", self.method.name)
        }
    }
}
