//! What acts on the bodies at one moment.

use glam::DVec3;

use super::space::Space;
use super::{Anchor, AnchorState, Track, World};
use crate::physics::Pose;
use crate::{Error, Result, scene};

/// The acceleration `a(x) = constant + angular × x`. Gravity and all fields sum to one of these.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Field {
    pub(crate) constant: DVec3,
    pub(crate) angular: DVec3,
}

impl Field {
    pub(crate) fn at(&self, x: DVec3) -> DVec3 {
        self.constant + self.angular.cross(x)
    }

    pub(crate) fn plus(self, other: Self, strength: f64) -> Self {
        Self { constant: self.constant + strength * other.constant, angular: self.angular + strength * other.angular }
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self { constant: factor * self.constant, angular: factor * self.angular }
    }
}

/// A spring that a program has attached to one vertex.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Drag {
    pub(crate) vertex: u32,
    pub(crate) target: DVec3,
    pub(crate) stiffness: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Controls {
    pub(crate) field: Field,
    pub(crate) colliders: Vec<Pose>,
    /// For each body, the state of each of its anchors.
    pub(crate) anchors: Vec<Vec<AnchorState>>,
    /// For each body.
    pub(crate) drags: Vec<Option<Drag>>,
    /// The time of the run that characters are posed for; zero if there is none.
    pub(crate) clip_time: f64,
    /// Those of the instance that these act on.
    pub(crate) stiffness_factor: f64,
    pub(crate) friction_factor: f64,
    /// The velocity that it began with, if that is not its body's.
    pub(crate) first_velocity: Option<Field>,
}

impl Controls {
    /// The colliders and the field as they are to a body whose instance has this `placement`.
    pub(crate) fn seen_from(mut self, placement: Pose) -> Self {
        let to_instance = placement.inverse();
        self.colliders.iter_mut().for_each(|pose| *pose = to_instance.holding(*pose));
        self.field = Field {
            constant: to_instance.rotation * self.field.at(placement.position),
            angular: to_instance.rotation * self.field.angular,
        };
        self
    }
}

impl World {
    /// What the scene's keys say at `time`.
    pub(crate) fn controls(&self, time: f64) -> Controls {
        let gravity = Field { constant: self.gravity, angular: DVec3::ZERO };
        let states = |anchors: &[Anchor]| {
            let mut states = Vec::new();
            anchors.iter().for_each(|anchor| states.push(anchor.state(time, (anchors, &states))));
            states
        };
        Controls {
            field: self.fields.iter().fold(gravity, |sum, (field, track)| sum.plus(*field, track.strength(time))),
            colliders: self.colliders.iter().map(|collider| collider.track.pose(time)).collect(),
            anchors: self.bodies.iter().map(|body| states(&body.anchors)).collect(),
            drags: vec![None; self.bodies.len()],
            clip_time: if self.has_characters() { time } else { 0.0 },
            stiffness_factor: 1.0,
            friction_factor: 1.0,
            first_velocity: None,
        }
    }

    pub(crate) fn has_characters(&self) -> bool {
        self.bodies.iter().any(|body| body.rig.is_some())
    }

    /// The time of the last key of anything.
    pub(crate) fn last_key(&self) -> f64 {
        let anchors = self.bodies.iter().flat_map(|body| &body.anchors).map(|anchor| &anchor.track);
        let others = self.colliders.iter().map(|collider| &collider.track).chain(self.fields.iter().map(|f| &f.1));
        anchors.chain(others).map(Track::end).fold(0.0, f64::max)
    }
}

pub(super) fn field(space: Space, field: &scene::Field) -> Result<(Field, Track)> {
    let constant = space.vector("acceleration", &field.acceleration)?;
    let angular = space.turn("angular_acceleration", &field.angular_acceleration)?;
    if constant.is_none() && angular.is_none() {
        return Err(Error::input("give `acceleration` or `angular_acceleration`"));
    }
    let (angular, center) = (angular.unwrap_or_default(), space.vector("center", &field.center)?.unwrap_or_default());
    let track = Track::new(space, [DVec3::ZERO; 2], &field.keys, ("a field", &["strength"]))?;
    Ok((Field { constant: constant.unwrap_or_default() - angular.cross(center), angular }, track))
}
