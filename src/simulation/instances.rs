//! Sets the instances of a crowd apart. Pins, forces and actuators need nothing here, since each [`AnchorId`] is one
//! instance's.
//!
//! [`AnchorId`]: super::AnchorId

use std::ops::RangeInclusive;

use super::control::known;
use super::readback::Need;
use super::{BodyId, ColliderId, Simulation};
use crate::physics::Pose;
use crate::{Error, Result};

/// Contact, preconditioners and models are made for the scene's material, and serve a body this far from it.
const STIFFNESS_FACTORS: RangeInclusive<f64> = 0.01..=100.0;
const FRICTION_FACTORS: RangeInclusive<f64> = 0.0..=100.0;

impl Simulation {
    /// Every instance of the body with this `name`.
    pub fn instances(&self, name: &str) -> Result<impl ExactSizeIterator<Item = BodyId> + use<>> {
        let BodyId(id) = self.body(name)?;
        let (body, member) = self.places[id];
        let first = id - member;
        Ok((first..first + self.world.offsets[body].len()).map(BodyId))
    }

    /// The instances of each of the scene's bodies.
    pub fn crowds(&self) -> impl Iterator<Item = impl ExactSizeIterator<Item = BodyId> + use<>> {
        self.world.offsets.iter().scan(0, |first, offsets| {
            let ids = *first..*first + offsets.len();
            *first = ids.end;
            Some(ids.map(BodyId))
        })
    }

    /// Whether bodies meet each other, themselves, or free or exact colliders. There are then no crowds, and nothing is
    /// set for one body that the others could feel.
    pub fn is_solved_as_one(&self) -> bool {
        self.joint.is_some()
    }

    /// Seconds since the instance's start, which is the last time that it was [reset](Self::reset_instances).
    pub fn instance_time(&self, body: BodyId) -> Result<f64> {
        self.place(body).map(|_| self.view(body.0).time)
    }

    /// [`Simulation::move_collider`] for one instance. The others do not see it move.
    pub fn move_instance_collider(&mut self, body: BodyId, collider: ColliderId, pose: Pose) -> Result<()> {
        self.check_apart(body, "a collider's pose")?;
        let numbers = self.collider_numbers(collider, pose)?;
        self.overrides_of(body).colliders.insert(collider.0, numbers);
        Ok(())
    }

    /// Where a collider is for one instance after the last step.
    pub fn instance_collider_pose(&self, body: BodyId, collider: ColliderId) -> Result<Pose> {
        let place = self.place(body)?;
        if self.is_free(collider.0) {
            return self.collider_pose(collider);
        }
        known(&self.now.colliders_of(&self.world, body.0, place), collider.0).copied()
    }

    /// [`Simulation::set_field`] for one instance, in place of what that has set.
    pub fn set_instance_field(
        &mut self,
        body: BodyId,
        acceleration: [f64; 3],
        angular_acceleration: [f64; 3],
    ) -> Result<()> {
        self.check_apart(body, "a field")?;
        self.overrides_of(body).field = Some(self.field(acceleration, angular_acceleration)?);
        Ok(())
    }

    /// Multiplies an instance's Young's modulus by a `factor` from 0.01 to 100, from the next step on. A reset keeps it.
    /// `warp` takes none.
    pub fn set_stiffness_factor(&mut self, body: BodyId, factor: f64) -> Result<()> {
        self.check_apart(body, "a stiffness factor")?;
        check_factor("stiffness", factor, STIFFNESS_FACTORS)?;
        let method = self.bodies[self.places[body.0].0].method;
        if factor != 1.0 && !method.takes_stiffness_factor() {
            return Err(Error::input(format!(
                "`{}` takes no stiffness factor, since its instances share one factored matrix; use another method, or \
                 give each stiffness a [[body]]",
                method.name
            )));
        }
        self.overrides_of(body).makeup.stiffness_factor = Some(factor);
        Ok(())
    }

    /// Multiplies the friction between an instance and every collider by a `factor` from 0 to 100, from the next step
    /// on. A reset keeps it.
    pub fn set_friction_factor(&mut self, body: BodyId, factor: f64) -> Result<()> {
        self.check_apart(body, "a friction factor")?;
        check_factor("friction", factor, FRICTION_FACTORS)?;
        if factor != 1.0 && self.world.parts().all(|(_, part)| part.friction == 0.0) {
            return Err(Error::input(
                "no collider has any `friction` for a factor to act on; give one some in the scene",
            ));
        }
        self.overrides_of(body).makeup.friction_factor = Some(factor);
        Ok(())
    }

    /// The instances that have diverged or are no longer finite. Until they are [reset](Self::reset_instances), they
    /// fail every step and every read that includes them, though the others still advance.
    /// On the GPU this waits for the steps so far.
    pub fn failed_instances(&mut self) -> Result<Vec<BodyId>> {
        self.read_at_once(Need::Failures, |simulation| {
            let mut failed = Vec::new();
            for (id, &(body, member)) in simulation.places.iter().enumerate() {
                let (guard, stepper) = simulation.bodies[body].guarded(member);
                if guard.ruling(member, stepper)?.has_diverged() || stepper.status()?.non_finite {
                    failed.push(BodyId(id));
                }
            }
            Ok(failed)
        })
    }

    /// Fails if the `body` is solved together with others, and so cannot have `what` of its own.
    pub(super) fn check_apart(&self, body: BodyId, what: &str) -> Result<()> {
        let (index, _) = self.place(body)?;
        match self.world.joining_cause() {
            Some(cause) => Err(Error::input(format!(
                "{} cannot have {what} of its own, since {cause} has the whole scene solved as one",
                self.world.bodies[index].name
            ))),
            None => Ok(()),
        }
    }
}

fn check_factor(kind: &str, factor: f64, allowed: RangeInclusive<f64>) -> Result<()> {
    if allowed.contains(&factor) {
        return Ok(());
    }
    Err(Error::input(format!("a {kind} factor must be from {} to {}, not {factor}", allowed.start(), allowed.end())))
}
