//! Drives a simulation from a program. Each setting replaces the scene's keys, and holds until it is set again.

use std::collections::BTreeMap;

use glam::{DQuat, DVec3};

use super::Simulation;
use crate::physics::Pose;
use crate::scene::unknown_name;
use crate::world::{AnchorKind, Controls, Drag, Field};
use crate::{Error, Result};

/// A body of a simulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BodyId(pub(super) usize);

/// A collider of a simulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ColliderId(usize);

/// A pin, a spring or a force of a body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AnchorId(usize, usize);

#[derive(Debug, Default)]
pub(super) struct Overrides {
    colliders: BTreeMap<usize, Pose>,
    poses: BTreeMap<AnchorId, Pose>,
    forces: BTreeMap<AnchorId, DVec3>,
    drags: BTreeMap<usize, Drag>,
    field: Field,
}

impl Overrides {
    pub(super) fn applied_to(&self, mut controls: Controls) -> Controls {
        self.colliders.iter().for_each(|(&i, &pose)| controls.colliders[i] = pose);
        self.poses.iter().for_each(|(id, &pose)| controls.anchors[id.0][id.1].pose = pose);
        self.forces.iter().for_each(|(id, &force)| controls.anchors[id.0][id.1].force = force);
        self.drags.iter().for_each(|(&i, &drag)| controls.drags[i] = Some(drag));
        controls.field = controls.field.plus(self.field, 1.0);
        controls
    }
}

impl Simulation {
    /// Every body, in the scene's order.
    pub fn bodies(&self) -> impl ExactSizeIterator<Item = BodyId> + use<> {
        (0..self.bodies.len()).map(BodyId)
    }

    /// The body with this `name`; one that has none is `body 1`, `body 2` and so on.
    pub fn body(&self, name: &str) -> Result<BodyId> {
        find("body", name, self.world.bodies.iter().map(|body| &body.name)).map(BodyId)
    }

    /// The collider with this `name`; one that has none is `collider 1` and so on.
    pub fn collider(&self, name: &str) -> Result<ColliderId> {
        find("collider", name, self.world.colliders.iter().map(|collider| &collider.name)).map(ColliderId)
    }

    /// The pin, spring or force with this `name`; one that has none is `pin 1`, `spring 1`, `force 1` and so on.
    pub fn anchor(&self, body: BodyId, name: &str) -> Result<AnchorId> {
        let anchors = &known(&self.world.bodies, body.0)?.anchors;
        find("pin, spring or force", name, anchors.iter().map(|anchor| &anchor.name)).map(|i| AnchorId(body.0, i))
    }

    /// Takes a collider to `pose` over the next step.
    pub fn move_collider(&mut self, collider: ColliderId, pose: Pose) -> Result<()> {
        known(&self.world.colliders, collider.0)?;
        self.overrides.colliders.insert(collider.0, self.pose(pose)?);
        Ok(())
    }

    /// Takes a movable pin, or a spring's target, to `pose` over the next step. At rest, its position is the mean of
    /// its vertices.
    pub fn move_anchor(&mut self, anchor: AnchorId, pose: Pose) -> Result<()> {
        let own = known(&known(&self.world.bodies, anchor.0)?.anchors, anchor.1)?;
        if !matches!(own.kind, AnchorKind::Pin { movable: true } | AnchorKind::Spring { .. }) {
            return Err(Error::input(format!(
                "{} cannot move: only a spring, or a pin with `movable = true`, can",
                own.name
            )));
        }
        self.overrides.poses.insert(anchor, self.pose(pose)?);
        Ok(())
    }

    /// Sets one of the scene's forces, in N.
    pub fn set_force(&mut self, anchor: AnchorId, force: [f64; 3]) -> Result<()> {
        let own = known(&known(&self.world.bodies, anchor.0)?.anchors, anchor.1)?;
        if !matches!(own.kind, AnchorKind::Force { .. }) {
            return Err(Error::input(format!("{} is not a force", own.name)));
        }
        self.overrides.forces.insert(anchor, self.vector(force)?);
        Ok(())
    }

    /// Adds the field `acceleration + angular_acceleration × x` to gravity and the scene's fields.
    pub fn set_field(&mut self, acceleration: [f64; 3], angular_acceleration: [f64; 3]) -> Result<()> {
        self.overrides.field =
            Field { constant: self.vector(acceleration)?, angular: self.axis(angular_acceleration.into())? };
        Ok(())
    }

    /// Pulls one vertex toward `target`, by a spring that would swing the whole body at 5 Hz.
    pub fn drag(&mut self, body: BodyId, vertex: usize, target: [f64; 3]) -> Result<()> {
        let solid = known(&self.world.bodies, body.0)?;
        if solid.masses.get(vertex).is_none_or(|&mass| mass == 0.0) {
            return Err(Error::input(format!("no cell of {} has a vertex {vertex}", solid.name)));
        }
        let drag = Drag { vertex: vertex as u32, target: self.vector(target)?, stiffness: solid.spring_stiffness() };
        self.overrides.drags.insert(body.0, drag);
        Ok(())
    }

    /// Ends a [`drag`](Self::drag).
    pub fn release(&mut self, body: BodyId) {
        self.overrides.drags.remove(&body.0);
    }

    fn vector(&self, vector: [f64; 3]) -> Result<DVec3> {
        self.checked(vector.into(), vector[2] == 0.0)
    }

    fn axis(&self, axis: DVec3) -> Result<DVec3> {
        self.checked(axis, axis.x == 0.0 && axis.y == 0.0)
    }

    fn pose(&self, pose: Pose) -> Result<Pose> {
        let DQuat { x, y, z, w } = pose.rotation;
        self.vector(pose.position.into()).and(self.axis(DVec3::new(x, y, z + w))).map(|_| pose)
    }

    fn checked(&self, value: DVec3, in_plane: bool) -> Result<DVec3> {
        match (value.as_vec3().is_finite(), in_plane || self.world.dimension == 3) {
            (true, true) => Ok(value),
            (false, _) => Err(Error::input("a position, rotation or force is not finite")),
            _ => Err(Error::input("in 2D, vectors have z = 0 and rotations are about z")),
        }
    }
}

fn find<'a>(kind: &str, name: &str, names: impl Iterator<Item = &'a String>) -> Result<usize> {
    let names: Vec<&str> = names.map(String::as_str).collect();
    names.iter().position(|&own| own == name).ok_or_else(|| Error::input(unknown_name(kind, name, &names)))
}

pub(super) fn known<T>(items: &[T], index: usize) -> Result<&T> {
    items.get(index).ok_or_else(|| Error::input("the handle belongs to another simulation"))
}
