//! Drives a simulation from a program. Each setting replaces the scene's keys, and holds until it is set again.

use std::sync::Arc;

use glam::DVec3;

use super::Simulation;
use super::overrides::{BodyOverrides, FieldNumbers, Numbers};
use crate::physics::Pose;
use crate::scene::unknown_name;
use crate::world::{Actuator, Anchor, AnchorKind};
use crate::{Error, Result};

/// A body of a simulation, or one instance of a crowd.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BodyId(pub(super) usize);

/// A collider of a simulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ColliderId(pub(super) usize);

/// A pin, a spring, a force, a pressure or a cable of a body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AnchorId(pub(super) BodyId, pub(super) usize);

impl Simulation {
    /// Every body in the scene's order, with the instances of a crowd one after another.
    pub fn bodies(&self) -> impl ExactSizeIterator<Item = BodyId> + use<> {
        (0..self.places.len()).map(BodyId)
    }

    /// The body with this `name`; one that has none is `body 1`, `body 2` and so on. The instances of a crowd are
    /// `NAME #1`, `NAME #2` and so on, and the name alone gives the first.
    pub fn body(&self, name: &str) -> Result<BodyId> {
        let is_named = |&(body, member): &(usize, usize)| {
            name == self.world.bodies[body].name || (name.contains('#') && name == self.world.name(body, member))
        };
        let others = || find("body", name, self.world.bodies.iter().map(|body| &body.name));
        self.places.iter().position(is_named).map_or_else(others, Ok).map(BodyId)
    }

    /// Every collider, in the scene's order.
    pub fn colliders(&self) -> impl ExactSizeIterator<Item = ColliderId> + use<> {
        (0..self.world.colliders.len()).map(ColliderId)
    }

    /// Where a collider is after the last step. For a free one on the GPU, this waits for the steps so far.
    pub fn collider_pose(&self, collider: ColliderId) -> Result<Pose> {
        if self.is_free(collider.0) {
            return Ok(self.collider_poses()?[collider.0]);
        }
        known(&self.now.controls.colliders, collider.0).copied()
    }

    /// The collider with this `name`; one that has none is `collider 1` and so on.
    pub fn collider(&self, name: &str) -> Result<ColliderId> {
        find("collider", name, self.world.colliders.iter().map(|collider| &collider.name)).map(ColliderId)
    }

    /// The pin, spring, force, pressure or cable with this `name`; one that has none is `pin 1`, `cable 1` and so on.
    pub fn anchor(&self, body: BodyId, name: &str) -> Result<AnchorId> {
        let anchors = &self.world.bodies[self.place(body)?.0].anchors;
        find("pin, spring, force, pressure or cable", name, anchors.iter().map(|anchor| &anchor.name))
            .map(|i| AnchorId(body, i))
    }

    /// Takes a collider that is not free to `pose` over the next step, for every instance.
    pub fn move_collider(&mut self, collider: ColliderId, pose: Pose) -> Result<()> {
        self.overrides.colliders.insert(collider.0, self.collider_numbers(collider, pose)?);
        let instances = self.overrides.bodies.values_mut();
        for instance in instances.filter(|instance| instance.colliders.contains_key(&collider.0)) {
            Arc::make_mut(instance).colliders.remove(&collider.0);
        }
        Ok(())
    }

    /// Takes a movable pin or roller, or a spring's target, to `pose` over the next step. At rest, its position is the mean of
    /// its vertices.
    pub fn move_anchor(&mut self, anchor: AnchorId, pose: Pose) -> Result<()> {
        let moved = self.anchor_of(anchor)?;
        if !moved.can_move() {
            return Err(Error::input(format!(
                "{} cannot move: only a spring, or a pin with `movable = true`, can",
                moved.name
            )));
        }
        let pose = self.pose(pose)?;
        self.overrides_of(anchor.0).poses.insert(anchor.1, pose);
        Ok(())
    }

    /// Where a pin or a spring's target is after the last step, as [`Simulation::move_anchor`] takes it.
    pub fn anchor_pose(&self, anchor @ AnchorId(body, index): AnchorId) -> Result<Pose> {
        self.anchor_of(anchor)?;
        let place = self.places[body.0];
        let placement = self.view(body.0).placement;
        let pose = placement.holding(self.now.seen_by(&self.world, body.0, place).anchors[place.0][index].pose);
        Ok(Pose { rotation: pose.rotation * placement.rotation.conjugate(), ..pose })
    }

    /// Sets one of the scene's forces, in N.
    pub fn set_force(&mut self, anchor: AnchorId, force: [f64; 3]) -> Result<()> {
        let Anchor { name, kind, .. } = self.anchor_of(anchor)?;
        if !matches!(kind, AnchorKind::Force { .. }) {
            return Err(Error::input(format!("{name} is not a force")));
        }
        let force = self.vector(force)?;
        self.overrides_of(anchor.0).forces.insert(anchor.1, force);
        Ok(())
    }

    /// Sets one of the scene's pressures, in Pa.
    pub fn set_pressure(&mut self, anchor: AnchorId, pressure: f64) -> Result<()> {
        self.set_drive(anchor, "a pressure", |actuator| !actuator.is_cable(), pressure)
    }

    /// Sets the tension of a cable that has `tension`, in N.
    pub fn set_tension(&mut self, anchor: AnchorId, tension: f64) -> Result<()> {
        if tension < 0.0 {
            return Err(Error::input(format!("a cable cannot push, and the tension is {tension}")));
        }
        self.set_drive(
            anchor,
            "a cable with `tension`",
            |actuator| actuator.is_cable() && !actuator.is_shortened(),
            tension,
        )
    }

    /// Sets how much of a cable that has `shorten` is drawn in, in m.
    pub fn set_shortening(&mut self, anchor: AnchorId, length: f64) -> Result<()> {
        self.set_drive(anchor, "a cable with `shorten`", Actuator::is_shortened, length)
    }

    /// Adds the field `acceleration + angular_acceleration × x` to gravity and the scene's fields, for every instance.
    pub fn set_field(&mut self, acceleration: [f64; 3], angular_acceleration: [f64; 3]) -> Result<()> {
        self.overrides.field = self.field(acceleration, angular_acceleration)?;
        for instance in self.overrides.bodies.values_mut().filter(|instance| instance.field.is_some()) {
            Arc::make_mut(instance).field = None;
        }
        Ok(())
    }

    /// Pulls one vertex toward `target`, by a spring that would swing the whole body at 5 Hz.
    pub fn drag(&mut self, body: BodyId, vertex: usize, target: [f64; 3]) -> Result<()> {
        let solid = &self.world.bodies[self.place(body)?.0];
        if solid.masses.get(vertex).is_none_or(|&mass| mass == 0.0) {
            return Err(Error::input(format!("no cell of {} has a vertex {vertex}", solid.name)));
        }
        self.overrides_of(body).drag = Some((vertex as u32, self.vector(target)?));
        Ok(())
    }

    /// Ends a [`drag`](Self::drag).
    pub fn release(&mut self, body: BodyId) {
        if self.place(body).is_ok() {
            self.overrides_of(body).drag = None;
        }
    }

    /// Keeps all of the controls and factors that `set` sets, or none if it fails.
    pub fn set_together(&mut self, set: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let before = self.overrides.clone();
        set(self).inspect_err(|_| self.overrides = before)
    }

    /// Fails unless the anchor's actuator `is_of_kind`.
    fn set_drive(&mut self, anchor: AnchorId, kind: &str, is_of_kind: fn(&Actuator) -> bool, drive: f64) -> Result<()> {
        let Anchor { name, actuator, .. } = self.anchor_of(anchor)?;
        if !actuator.as_deref().is_some_and(is_of_kind) {
            return Err(Error::input(format!("{name} is not {kind}")));
        }
        if !(drive as f32).is_finite() {
            return Err(Error::input(format!("{name} cannot be set to {drive}, which is not finite")));
        }
        self.overrides_of(anchor.0).drives.insert(anchor.1, drive);
        Ok(())
    }

    pub(super) fn anchor_of(&self, anchor: AnchorId) -> Result<&Anchor> {
        known(&self.world.bodies[self.place(anchor.0)?.0].anchors, anchor.1)
    }

    pub(super) fn overrides_of(&mut self, body: BodyId) -> &mut BodyOverrides {
        self.overrides.of_mut(body.0)
    }

    /// Fails unless a program may give the `collider` this `pose`.
    pub(super) fn collider_numbers(&self, collider: ColliderId, pose: Pose) -> Result<Numbers> {
        let name = &known(&self.world.colliders, collider.0)?.name;
        if self.is_free(collider.0) {
            return Err(Error::input(format!(
                "{name} is free, so only forces move it; leave out its `mass` or `density`"
            )));
        }
        self.pose(pose)
    }

    pub(super) fn field(&self, constant: [f64; 3], angular: [f64; 3]) -> Result<FieldNumbers> {
        Ok([self.vector(constant)?, self.axis(angular.into())?])
    }

    fn vector(&self, vector: [f64; 3]) -> Result<[f64; 3]> {
        self.checked(vector.into(), vector[2] == 0.0)
    }

    fn axis(&self, axis: DVec3) -> Result<[f64; 3]> {
        self.checked(axis, axis.x == 0.0 && axis.y == 0.0)
    }

    pub(super) fn pose(&self, pose: Pose) -> Result<Numbers> {
        // A quaternion is normalised, so if any of its numbers is not finite, one of its axis is not.
        self.vector(pose.position.into())?;
        self.axis(pose.rotation.xyz())?;
        Ok(bytemuck::cast(pose))
    }

    fn checked(&self, value: DVec3, in_plane: bool) -> Result<[f64; 3]> {
        match (value.as_vec3().is_finite(), in_plane || self.world.dimension == 3) {
            (true, true) => Ok(value.into()),
            (false, _) => Err(Error::input("a position, rotation or force is not finite")),
            _ => Err(Error::input("in 2D, vectors have z = 0 and rotations are about z")),
        }
    }
}

fn find<'a>(kind: &str, name: &str, names: impl Iterator<Item = &'a String>) -> Result<usize> {
    let names: Vec<&str> = names.map(String::as_str).collect();
    names.iter().position(|&known| known == name).ok_or_else(|| Error::input(unknown_name(kind, name, &names)))
}

pub(super) fn known<T>(items: &[T], index: usize) -> Result<&T> {
    items.get(index).ok_or_else(|| Error::input("the handle belongs to another simulation"))
}
