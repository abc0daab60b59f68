//! The end of a step, and how each instance sees it.

use glam::DVec3;

use super::overrides::Overrides;
use crate::physics::Pose;
use crate::scene::Integrator;
use crate::solver::Scheme;
use crate::world::{Controls, World};

#[derive(Clone, Debug)]
pub(super) struct Moment {
    pub(super) steps: usize,
    pub(super) time: f64,
    /// What the program had set for it.
    pub(super) overrides: Overrides,
    /// The scene's keys, with the overrides that are not a single body's.
    pub(super) controls: Controls,
    /// The steps so far in which a control has changed, a field has turned the bodies, or an actuator has worked.
    pub(super) changes: usize,
}

/// How what an instance's solver finds becomes what a program reads.
#[derive(Clone, Copy, Debug)]
pub(super) struct View {
    /// Takes the solver's positions to the world.
    pub(super) placement: Pose,
    pub(super) stiffness_factor: f64,
    /// On its own clock.
    pub(super) time: f64,
}

impl View {
    /// A force or a torque.
    pub(super) fn force(&self, force: DVec3) -> DVec3 {
        self.stiffness_factor * (self.placement.rotation * force)
    }
}

impl Moment {
    pub(super) fn new(world: &World, steps: usize, time: f64, overrides: Overrides) -> Self {
        Self { steps, time, controls: overrides.shared(world.controls(time)), overrides, changes: 0 }
    }

    /// The steps that the instance `id` has taken since its start.
    pub(super) fn steps_of(&self, id: usize) -> usize {
        self.steps.saturating_sub(self.first_step(id))
    }

    /// Of that instance's last step.
    pub(super) fn last_scheme(&self, world: &World, id: usize) -> Scheme {
        Scheme { stiffness_factor: self.stiffness_factor(id), ..world.scheme(self.steps_of(id) == 1) }
    }

    /// Of the instance of this `id` and place.
    pub(super) fn view(&self, world: &World, id: usize, (body, member): (usize, usize)) -> View {
        let placement = self.overrides.of(id).and_then(|instance| instance.makeup.placement);
        View {
            placement: placement.map_or(Pose::at(world.offsets[body][member].into()), bytemuck::cast),
            stiffness_factor: self.stiffness_factor(id),
            time: self.time_of(world, id),
        }
    }

    /// What acts on that instance, in the frame of its solver.
    pub(super) fn seen_by(&self, world: &World, id: usize, place @ (body, _): (usize, usize)) -> Controls {
        let View { placement, time, .. } = self.view(world, id, place);
        let controls =
            if time == self.time { self.controls.clone() } else { self.overrides.shared(world.controls(time)) };
        match self.overrides.of(id) {
            Some(instance) => {
                instance.applied_to(controls, self.overrides.field, (body, &world.bodies[body]), placement)
            }
            None => controls.seen_from(placement),
        }
    }

    /// Where the colliders are in the world of that instance.
    pub(super) fn colliders_of(&self, world: &World, id: usize, place: (usize, usize)) -> Vec<Pose> {
        let time = self.view(world, id, place).time;
        let poses = self.overrides.shared(world.controls(time)).colliders.into_iter().enumerate();
        let given = |collider: usize| self.overrides.of(id)?.colliders.get(&collider).copied();
        poses.map(|(collider, pose)| given(collider).map_or(pose, bytemuck::cast)).collect()
    }

    /// Whether an instance may see a collider elsewhere than the others do.
    pub(super) fn has_private_colliders(&self) -> bool {
        let mut instances = self.overrides.bodies.values();
        !self.controls.colliders.is_empty()
            && instances.any(|instance| instance.first_step > 0 || !instance.colliders.is_empty())
    }

    fn first_step(&self, id: usize) -> usize {
        self.overrides.of(id).map_or(0, |instance| instance.first_step)
    }

    fn stiffness_factor(&self, id: usize) -> f64 {
        self.overrides.of(id).and_then(|instance| instance.makeup.stiffness_factor).unwrap_or(1.0)
    }

    /// It counts whole steps, so that it is to the last bit the time of a simulation that began then.
    fn time_of(&self, world: &World, id: usize) -> f64 {
        match self.first_step(id) {
            first_step if first_step == 0 || world.integrator == Integrator::Static => self.time,
            first_step => ((self.time / world.dt).round() - first_step as f64) * world.dt,
        }
    }
}
