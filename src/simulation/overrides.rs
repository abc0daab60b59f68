//! What a program has set in place of the scene's keys. Positions are in the world.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::physics::Pose;
use crate::world::{Controls, Drag, Field, Solid};

/// A pose's position and then its quaternion.
pub(super) type Numbers = [f64; 7];
/// A field's constant part and its angular one.
pub(super) type FieldNumbers = [[f64; 3]; 2];

/// It is part of a saved state, as JSON.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Overrides {
    pub(super) colliders: BTreeMap<usize, Numbers>,
    pub(super) field: FieldNumbers,
    /// By [`BodyId`](super::BodyId). Each step copies the map, so its entries are shared until they change.
    pub(super) bodies: BTreeMap<usize, Arc<BodyOverrides>>,
}

/// Those of one instance.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct BodyOverrides {
    /// By anchor.
    pub(super) poses: BTreeMap<usize, Numbers>,
    pub(super) forces: BTreeMap<usize, [f64; 3]>,
    pub(super) drives: BTreeMap<usize, f64>,
    /// A vertex and its target.
    pub(super) drag: Option<(u32, [f64; 3])>,
    /// In place of those that all instances share.
    pub(super) colliders: BTreeMap<usize, Numbers>,
    pub(super) field: Option<FieldNumbers>,
    /// The steps that the simulation had taken when it was last reset alone. Its clock counts from there.
    pub(super) first_step: usize,
    pub(super) makeup: Makeup,
}

/// What sets an instance apart from its body, and outlasts a reset.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Makeup {
    pub(super) stiffness_factor: Option<f64>,
    pub(super) friction_factor: Option<f64>,
    /// Takes the body from where the scene puts it to where the instance starts.
    pub(super) placement: Option<Numbers>,
    /// Before that placement.
    pub(super) first_velocity: Option<FieldNumbers>,
    pub(super) first_colliders: BTreeMap<usize, Numbers>,
}

impl Overrides {
    pub(super) fn of(&self, id: usize) -> Option<&BodyOverrides> {
        self.bodies.get(&id).map(Arc::as_ref)
    }

    pub(super) fn of_mut(&mut self, id: usize) -> &mut BodyOverrides {
        Arc::make_mut(self.bodies.entry(id).or_default())
    }

    /// What is left of them after a reset of the whole simulation.
    pub(super) fn after_reset(&self) -> Self {
        let restarted = self.bodies.iter().map(|(&id, instance)| (id, Arc::new(instance.makeup.at_start(0))));
        Self { bodies: restarted.collect(), ..Self::default() }
    }

    /// Applies those that act on every body.
    pub(super) fn shared(&self, mut controls: Controls) -> Controls {
        place_colliders(&mut controls, &self.colliders);
        Controls { field: controls.field.plus(field_of(self.field), 1.0), ..controls }
    }
}

impl Makeup {
    /// Those of an instance that begins anew after the simulation's `first_step` steps.
    pub(super) fn at_start(&self, first_step: usize) -> BodyOverrides {
        let colliders = self.first_colliders.clone();
        BodyOverrides { colliders, first_step, makeup: self.clone(), ..BodyOverrides::default() }
    }
}

impl BodyOverrides {
    /// Applies them to the `controls` in the world, which have the field `shared_field` that a program has set for all.
    /// Returns the controls as an instance of the body of this `index` sees them from its `placement`.
    pub(super) fn applied_to(
        &self,
        mut controls: Controls,
        shared_field: FieldNumbers,
        (index, body): (usize, &Solid),
        placement: Pose,
    ) -> Controls {
        // What surrounds the instance.
        place_colliders(&mut controls, &self.colliders);
        if let Some(field) = self.field {
            controls.field = controls.field.plus(field_of(shared_field), -1.0).plus(field_of(field), 1.0);
        }
        let mut controls = controls.seen_from(placement);

        // What holds and pulls it.
        let to_instance = placement.inverse();
        for (anchor, state) in controls.anchors[index].iter_mut().enumerate() {
            if let Some(&numbers) = self.poses.get(&anchor) {
                // A rotation is from rest, so it does not include the placement's.
                let pose: Pose = bytemuck::cast(numbers);
                state.pose.position = placement.to_local(pose.position);
                state.pose.rotation = to_instance.rotation * pose.rotation * placement.rotation;
            }
            if let Some(&force) = self.forces.get(&anchor) {
                state.force = to_instance.rotation * DVec3::from(force);
            }
            state.drive = self.drives.get(&anchor).copied().unwrap_or(state.drive);
        }
        let drag = |(vertex, target): (u32, [f64; 3])| Drag {
            vertex,
            target: placement.to_local(target.into()),
            stiffness: body.spring_stiffness(),
        };
        controls.drags[index] = self.drag.filter(|&(vertex, _)| (vertex as usize) < body.masses.len()).map(drag);

        Controls {
            stiffness_factor: self.makeup.stiffness_factor.unwrap_or(1.0),
            friction_factor: self.makeup.friction_factor.unwrap_or(1.0),
            first_velocity: self.makeup.first_velocity.map(field_of),
            ..controls
        }
    }
}

pub(super) fn field_of([constant, angular]: FieldNumbers) -> Field {
    Field { constant: constant.into(), angular: angular.into() }
}

fn place_colliders(controls: &mut Controls, poses: &BTreeMap<usize, Numbers>) {
    for (collider, pose) in controls.colliders.iter_mut().enumerate() {
        *pose = poses.get(&collider).map_or(*pose, |&numbers| bytemuck::cast(numbers));
    }
}
