//! How handles are numbered, and how their poses move the columns of the weights.
//!
//! The coordinates are three for each *slot*: a frame handle has a position and a rotation, and a point handle a
//! position.

use glam::{DQuat, DVec3, DVec4};

use crate::world::Solid;

/// The most columns of the weights, and the most slots, with those of partners.
pub(crate) const MOST_COLUMNS: usize = 64;
pub(crate) const MOST_SLOTS: usize = 56;

/// Frame `f` has the slots `2f` and `2f + 1`. The points follow, and after them two for each partner.
/// The weights have a column for each position and, after that of a frame, one for each axis.
#[derive(Clone, Debug)]
pub(crate) struct Skeleton {
    pub(crate) dimension: usize,
    /// The rest positions of the frames and of the points, from the body's centre.
    pub(crate) frames: Vec<DVec3>,
    pub(crate) points: Vec<DVec3>,
    /// The first frames are the body's pins.
    pub(crate) pins: usize,
    /// From the mesh's own axes, which weights and networks use, to the world's at rest.
    pub(crate) placement: DQuat,
}

impl Skeleton {
    pub(crate) fn slots(&self) -> usize {
        2 * self.frames.len() + self.points.len()
    }

    /// Whether the slot is a rotation.
    pub(crate) fn turns(&self, slot: usize) -> bool {
        slot.checked_sub(self.slots()).map_or(slot < 2 * self.frames.len() && slot % 2 == 1, |beyond| beyond % 2 == 1)
    }

    /// Zero for a partner.
    pub(crate) fn rest(&self, slot: usize) -> DVec3 {
        let point = slot.checked_sub(2 * self.frames.len());
        point.map_or_else(|| self.frames[slot / 2], |point| self.points.get(point).copied().unwrap_or_default())
    }

    /// Those that are solved for, as `3 slot + axis`.
    pub(crate) fn free_coordinates(&self) -> Vec<usize> {
        self.coordinates_from(2 * self.pins)
    }

    /// Those of the handles' slots from `first` on.
    pub(crate) fn coordinates_from(&self, first: usize) -> Vec<usize> {
        let moves = |a: &usize| self.dimension == 3 || (a % 3 == 2) == self.turns(a / 3);
        (3 * first..3 * self.slots()).filter(moves).collect()
    }

    /// For each column of the weights: its slot, and the axis that a rotation turns.
    pub(crate) fn columns(&self) -> impl Iterator<Item = (usize, Option<DVec3>)> {
        (0..self.slots()).flat_map(move |slot| {
            let turns = self.turns(slot);
            let count = if turns { self.dimension } else { 1 };
            (0..count).map(move |k| (slot, turns.then(|| self.placement * DVec3::AXES[k])))
        })
    }

    pub(crate) fn rest_poses(&self) -> Vec<DVec4> {
        (0..self.slots()).map(|slot| if self.turns(slot) { DVec4::W } else { DVec4::ZERO }).collect()
    }

    /// `D`: the displacement of each column.
    pub(crate) fn displace_columns(&self, poses: &[DVec4]) -> Vec<DVec3> {
        let turned = |slot: usize, axis: DVec3| DQuat::from_vec4(poses[slot]) * axis - axis;
        self.columns().map(|(slot, axis)| axis.map_or(poses[slot].truncate(), |axis| turned(slot, axis))).collect()
    }

    /// A slot's `pose` after `step`. A rotation is stepped in its tangent space.
    pub(crate) fn stepped(&self, slot: usize, pose: DVec4, step: DVec3) -> DVec4 {
        if self.turns(slot) {
            (DQuat::from_scaled_axis(step) * DQuat::from_vec4(pose)).normalize().into()
        } else {
            pose + step.extend(0.0)
        }
    }

    /// The step that takes a slot from one pose to another.
    pub(super) fn step_between(&self, slot: usize, from: DVec4, to: DVec4) -> DVec3 {
        if self.turns(slot) {
            let turn = DQuat::from_vec4(to) * DQuat::from_vec4(from).conjugate();
            (turn * turn.w.signum()).to_scaled_axis()
        } else {
            (to - from).truncate()
        }
    }

    /// A slot's velocity at the start; zero at pins.
    pub(super) fn initial_velocity(&self, body: &Solid, slot: usize) -> DVec3 {
        if slot < 2 * self.pins {
            DVec3::ZERO
        } else if self.turns(slot) {
            body.velocity.angular
        } else {
            body.velocity.at(body.centre + self.rest(slot))
        }
    }
}
