//! How handles are numbered, and what networks see of them.

use glam::{DQuat, DVec3};

/// Frame `f` has the slots `2f` and `2f + 1`. The points follow, and after them two for each collider.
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

/// A vector as one frame sees it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Feature {
    /// The rotation slot of that frame.
    pub(crate) frame: usize,
    /// The vector is `axis` turned by `slot`, or else goes from the position `origin` to the position `slot`.
    pub(crate) slot: usize,
    pub(crate) origin: usize,
    pub(crate) axis: Option<DVec3>,
}

impl Skeleton {
    pub(crate) fn slots(&self) -> usize {
        2 * self.frames.len() + self.points.len()
    }

    /// Whether the slot is a rotation.
    pub(crate) fn turns(&self, slot: usize) -> bool {
        slot.checked_sub(self.slots()).map_or(slot < 2 * self.frames.len() && slot % 2 == 1, |beyond| beyond % 2 == 1)
    }

    /// Zero for a collider.
    pub(crate) fn rest(&self, slot: usize) -> DVec3 {
        let point = slot.checked_sub(2 * self.frames.len());
        point.map_or_else(|| self.frames[slot / 2], |point| self.points.get(point).copied().unwrap_or_default())
    }

    pub(crate) fn free_coordinates(&self) -> Vec<usize> {
        let moves = |a: &usize| self.dimension == 3 || (a % 3 == 2) == self.turns(a / 3);
        (6 * self.pins..3 * self.slots()).filter(moves).collect()
    }

    /// For each column of the weights: its slot, and the axis that a rotation turns.
    pub(crate) fn columns(&self) -> impl Iterator<Item = (usize, Option<DVec3>)> {
        (0..self.slots()).flat_map(move |slot| {
            let (count, turns) = if self.turns(slot) { (self.dimension, true) } else { (1, false) };
            (0..count).map(move |k| (slot, turns.then(|| self.placement * DVec3::AXES[k])))
        })
    }

    /// How a unit of one coordinate moves the columns at rest.
    pub(super) fn rest_motion(&self, coordinate: usize) -> Vec<DVec3> {
        let unit = |slot: usize| DVec3::AXES[coordinate % 3] * f64::from(slot == coordinate / 3);
        self.columns().map(|(slot, axis)| axis.map_or(unit(slot), |axis| unit(slot).cross(axis))).collect()
    }

    /// The pose of every other handle, as the first frame sees it.
    pub(crate) fn internal_features(&self) -> Vec<Feature> {
        let own = |slot: usize| self.seen(1, slot, 0, self.placement);
        (2..self.slots()).flat_map(own).collect()
    }

    /// `A(q)⁻¹ z`: the collider's position from every handle, and its orientation unless it is `round`. A point has
    /// no axes of its own, and takes those of the first frame.
    pub(crate) fn external_features(&self, round: bool) -> Vec<Feature> {
        let (collider, frames) = (self.slots(), 2 * self.frames.len());
        let origins = (0..collider).filter(|&slot| !self.turns(slot));
        let positions = origins
            .flat_map(|slot| self.seen(if slot < frames { slot + 1 } else { 1 }, collider, slot, DQuat::IDENTITY));
        positions.chain(self.seen(1, collider + 1, 0, DQuat::IDENTITY).filter(|_| !round)).collect()
    }

    /// One feature for a position, and for a rotation all but one of its `axes`.
    fn seen(&self, frame: usize, slot: usize, origin: usize, axes: DQuat) -> impl Iterator<Item = Feature> + use<> {
        let (count, turns) = if self.turns(slot) { (self.dimension - 1, true) } else { (1, false) };
        (0..count).map(move |k| Feature { frame, slot, origin, axis: turns.then(|| axes * DVec3::AXES[k]) })
    }
}
