//! Puts single instances back at their start, which each may have of its own.

use std::collections::HashSet;
use std::sync::Arc;

use glam::DVec3;

use super::energy::Ledger;
use super::overrides::{FieldNumbers, Makeup, field_of};
use super::{BodyId, ColliderId, Moment, Simulation};
use crate::physics::Pose;
use crate::scene::Integrator;
use crate::solver::{Saved, body_prefix};
use crate::{Error, Result};

/// How an instance begins, where that is not as the scene has it.
///
/// All that belongs to the body goes with it: its pins, springs and forces with their keys, and its velocity. Colliders,
/// gravity and fields do not.
///
/// ```
/// # use supple::{Backend, Scene, Simulation, Start};
/// # let scene = Scene::from_toml("[[body]]\nmesh = { shape = 'ball', radius = 0.1, cells = 200 }\ninstances = 4")?;
/// let mut simulation = Simulation::new(&scene, Backend::Cpu)?;
/// let mut thrown = Start::default();
/// thrown.translation = [0.0, 1.0, 0.0];
/// thrown.velocity = Some([2.0, 0.0, 0.0]);
/// simulation.set_starts(&[(simulation.body("body 1 #3")?, thrown)])?;
/// # Ok::<(), supple::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Start {
    /// From where the scene puts the instance, in m.
    pub translation: [f64; 3],
    /// About its centre of mass, as a quaternion `[x, y, z, w]`.
    pub rotation: [f64; 4],
    /// Of its centre of mass, in m/s and in the world's axes.
    pub velocity: Option<[f64; 3]>,
    /// In rad/s, likewise.
    pub angular_velocity: Option<[f64; 3]>,
    /// Where colliders begin for this instance. They stay there until they are moved, whatever their keys or their
    /// `velocity` say.
    pub colliders: Vec<(ColliderId, Pose)>,
}

impl Default for Start {
    fn default() -> Self {
        let rotation = [0.0, 0.0, 0.0, 1.0];
        Self { translation: [0.0; 3], rotation, velocity: None, angular_velocity: None, colliders: Vec::new() }
    }
}

impl Simulation {
    /// Gives instances their starts, and [resets](Self::reset_instances) them. Every later reset comes back to those.
    /// If one would start inside a collider, this fails and changes nothing.
    pub fn set_starts(&mut self, starts: &[(BodyId, Start)]) -> Result<()> {
        let makeup = |(body, start): &(BodyId, Start)| Ok((*body, self.makeup_with(*body, start)?));
        self.restart(starts.iter().map(makeup).collect::<Result<_>>()?)
    }

    /// Puts some instances back at their start, and leaves the others as they are. Submit recorded steps first.
    ///
    /// Their clocks begin again, and so do the keys that they see. What a program has set for them alone is forgotten,
    /// but for their starts and their factors. If one would start inside a collider, this fails and changes nothing.
    pub fn reset_instances(&mut self, bodies: &[BodyId]) -> Result<()> {
        let makeup = |&body: &BodyId| self.check_apart(body, "a reset").map(|()| (body, self.makeup(body)));
        self.restart(bodies.iter().map(makeup).collect::<Result<_>>()?)
    }

    fn makeup(&self, body: BodyId) -> Makeup {
        self.overrides.of(body.0).map(|instance| instance.makeup.clone()).unwrap_or_default()
    }

    fn makeup_with(&self, body: BodyId, start: &Start) -> Result<Makeup> {
        self.check_apart(body, "a start")?;
        let (index, member) = self.places[body.0];
        let centre = self.world.bodies[index].centre;
        let motion = Pose::at(start.translation).with_rotation(start.rotation);
        self.pose(motion)?;
        let position = self.world.offsets[index][member] + motion.position + (centre - motion.rotation * centre);
        let placement = Pose { position, ..motion };

        let collider =
            |&(collider, pose): &(ColliderId, Pose)| Ok((collider.0, self.collider_numbers(collider, pose)?));
        Ok(Makeup {
            placement: Some(bytemuck::cast(placement)),
            first_velocity: self.first_velocity(index, start, placement)?,
            first_colliders: start.colliders.iter().map(collider).collect::<Result<_>>()?,
            ..self.makeup(body)
        })
    }

    /// That of a `start` of the body of this `index`, in the frame of its solver; none if it is the scene's.
    fn first_velocity(&self, index: usize, start: &Start, placement: Pose) -> Result<Option<FieldNumbers>> {
        if start.velocity.is_none() && start.angular_velocity.is_none() {
            return Ok(None);
        }
        let body = &self.world.bodies[index];
        if body.rig.is_some() {
            return Err(Error::input(format!("{} starts with the velocity of its `animation`", body.name)));
        }
        self.field(start.velocity.unwrap_or_default(), start.angular_velocity.unwrap_or_default())?;

        let to_instance = |vector: [f64; 3]| placement.rotation.conjugate() * DVec3::from(vector);
        let at_centre = start.velocity.map_or(body.velocity.at(body.centre), to_instance);
        let angular = start.angular_velocity.map_or(body.velocity.angular, to_instance);
        Ok(Some([(at_centre - angular.cross(body.centre)).into(), angular.into()]))
    }

    /// Resets some instances, each with the makeup that it has from now on.
    fn restart(&mut self, instances: Vec<(BodyId, Makeup)>) -> Result<()> {
        if instances.is_empty() {
            return Ok(());
        }

        // A static solve follows its keys once, for all instances, so only all of them can go back.
        let goes_back_in_time = self.world.integrator == Integrator::Static && self.now.time > 0.0;
        let restarted: HashSet<_> = instances.iter().map(|(body, _)| body).collect();
        if goes_back_in_time && restarted.len() < self.places.len() {
            return Err(Error::input(
                "a static scene with keys has been solved, so its instances can only go back together; call `reset()` first",
            ));
        }

        // Try the new starts on a copy of the moment.
        let mut now =
            if goes_back_in_time { Moment::new(&self.world, 0, 0.0, Default::default()) } else { self.now.clone() };
        for (body, makeup) in &instances {
            now.overrides.bodies.insert(body.0, Arc::new(makeup.at_start(now.steps)));
        }
        for (BodyId(id), makeup) in &instances {
            let (index, member) = self.places[*id];
            let body = &mut self.bodies[index];
            let colliders = now.seen_by(&self.world, *id, (index, member)).colliders;
            (self.world.check_clear(&body.solid, &colliders, self.world.gap(&body.solid)))
                .and_then(|()| body.intrusions.check_start(&self.world, &body.problem, &colliders))
                .map_err(|error| error.at(self.world.name(index, member)))?;
            if makeup.first_velocity.is_some() {
                body.launcher()?;
            }
        }

        let ids: Vec<usize> = instances.iter().map(|(body, _)| body.0).collect();
        self.overrides.bodies.extend(ids.iter().map(|&id| (id, now.overrides.bodies[&id].clone())));
        if goes_back_in_time {
            return self.reset();
        }
        self.now = now;
        self.put_at_starts(&ids)
    }

    /// Gives the instances of these `ids` the first states that their overrides call for.
    pub(super) fn put_at_starts(&mut self, ids: &[usize]) -> Result<()> {
        ids.iter().try_for_each(|&id| self.put_at_start(id))?;
        let places: HashSet<(usize, usize)> = ids.iter().map(|&id| self.places[id]).collect();
        for (index, body) in self.bodies.iter_mut().enumerate() {
            body.guard.resume(|member| places.contains(&(index, member)))?;
            body.restart_estimate(self.now.steps + 1, |member| places.contains(&(index, member)))?;
        }
        self.ledger = Ledger::new(&self.now);
        self.rewrite_outputs_on_gpu()
    }

    fn put_at_start(&mut self, id: usize) -> Result<()> {
        let (index, member) = self.places[id];
        let body = &mut self.bodies[index];
        let of_scene = Saved { archive: &self.start.0, prefix: body_prefix(id - member), has_begun: false };
        match self.now.overrides.of(id).and_then(|instance| instance.makeup.first_velocity) {
            Some(velocity) => {
                let archive = &body.launcher()?.first_state(field_of(velocity));
                body.stepper(member).restore(&Saved { archive, prefix: String::new(), has_begun: false })?;
            }
            None => body.stepper(member).restore(&of_scene)?,
        }

        let (guard, stepper) = body.guarded(member);
        guard.restore(member, stepper, &of_scene)?;
        guard.add_start(member, &self.world, &self.now.seen_by(&self.world, id, (index, member)));
        Ok(())
    }
}
