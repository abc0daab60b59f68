//! What a program has set in place of the scene's keys. Positions are in the world.

use std::collections::BTreeMap;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::physics::Pose;
use crate::world::{Controls, Drag, Field, Solid};

/// A pose's position and then its quaternion.
pub(super) type Numbers = [f64; 7];

/// It is part of a saved state, as JSON.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Overrides {
    pub(super) colliders: BTreeMap<usize, Numbers>,
    /// The constant part and the angular one.
    pub(super) field: [[f64; 3]; 2],
    /// By [`BodyId`](super::BodyId).
    pub(super) bodies: BTreeMap<usize, BodyOverrides>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct BodyOverrides {
    /// By anchor.
    pub(super) poses: BTreeMap<usize, Numbers>,
    pub(super) forces: BTreeMap<usize, [f64; 3]>,
    pub(super) drives: BTreeMap<usize, f64>,
    /// A vertex and its target.
    pub(super) drag: Option<(u32, [f64; 3])>,
}

impl Overrides {
    /// Applies those that act on every body.
    pub(super) fn shared(&self, mut controls: Controls) -> Controls {
        for (i, pose) in controls.colliders.iter_mut().enumerate() {
            *pose = self.colliders.get(&i).map_or(*pose, |&own| bytemuck::cast(own));
        }
        let [constant, angular] = self.field.map(DVec3::from);
        Controls { field: controls.field.plus(Field { constant, angular }, 1.0), ..controls }
    }

    /// Applies those of the instance `id` of a body, to `controls` that are seen from its `offset`.
    pub(super) fn own(
        &self,
        mut controls: Controls,
        id: usize,
        (body, solid): (usize, &Solid),
        offset: DVec3,
    ) -> Controls {
        let Some(own) = self.bodies.get(&id) else { return controls };
        for (i, state) in controls.anchors[body].iter_mut().enumerate() {
            if let Some(pose) = own.poses.get(&i).map(|&own| bytemuck::cast::<_, Pose>(own)) {
                state.pose = Pose { position: pose.position - offset, ..pose };
            }
            state.force = own.forces.get(&i).map_or(state.force, |&force| force.into());
            state.drive = own.drives.get(&i).copied().unwrap_or(state.drive);
        }
        let drag = |(vertex, target)| Drag {
            vertex,
            target: DVec3::from(target) - offset,
            stiffness: solid.spring_stiffness(),
        };
        controls.drags[body] = own.drag.filter(|drag| (drag.0 as usize) < solid.masses.len()).map(drag);
        controls
    }
}
