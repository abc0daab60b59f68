//! What the networks see of the handles and of a collider.

use glam::{DQuat, DVec3};

use crate::methods::handles::{Skeleton, Stance};

/// A vector as one frame sees it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Feature {
    /// The rotation slot of that frame.
    pub(super) frame: usize,
    /// The vector is `axis` turned by `slot`, or else goes from the position `origin` to the position `slot`.
    pub(super) slot: usize,
    pub(super) origin: usize,
    pub(super) axis: Option<DVec3>,
}

/// The pose of every other handle, as the first frame sees it.
pub(super) fn internal_features(skeleton: &Skeleton) -> Vec<Feature> {
    (2..skeleton.slots()).flat_map(|slot| seen(skeleton, 1, slot, 0, skeleton.placement)).collect()
}

/// `A(q)⁻¹ z`: the first partner's position from every handle, and its orientation unless it `is_round`. A point has
/// no axes of its own, and takes those of the first frame.
pub(super) fn external_features(skeleton: &Skeleton, is_round: bool) -> Vec<Feature> {
    let partner = skeleton.slots();
    let frame_of = |slot: usize| if slot < 2 * skeleton.frames.len() { slot + 1 } else { 1 };
    let origins = (0..partner).filter(|&slot| !skeleton.turns(slot));
    let positions = origins.flat_map(|slot| seen(skeleton, frame_of(slot), partner, slot, DQuat::IDENTITY));
    positions.chain(seen(skeleton, 1, partner + 1, 0, DQuat::IDENTITY).filter(|_| !is_round)).collect()
}

/// One feature for a position, and for a rotation all but one of its `axes`.
fn seen(skeleton: &Skeleton, frame: usize, slot: usize, origin: usize, axes: DQuat) -> impl Iterator<Item = Feature> {
    let turns = skeleton.turns(slot);
    let count = if turns { skeleton.dimension - 1 } else { 1 };
    (0..count).map(move |k| Feature { frame, slot, origin, axis: turns.then(|| axes * DVec3::AXES[k]) })
}

impl Feature {
    /// The same of the partner with this index, if it is of a partner.
    pub(super) fn of_partner(self, skeleton: &Skeleton, partner: usize) -> Self {
        Self { slot: if self.slot < skeleton.slots() { self.slot } else { self.slot + 2 * partner }, ..self }
    }

    fn in_world(&self, skeleton: &Skeleton, stance: &Stance) -> DVec3 {
        let position = |slot: usize| skeleton.rest(slot) + stance.poses[slot].truncate();
        match self.axis {
            Some(axis) => stance.rotation(self.slot) * axis,
            None => position(self.slot) - position(self.origin),
        }
    }

    fn to_frame(self, skeleton: &Skeleton, stance: &Stance) -> DQuat {
        (stance.rotation(self.frame) * skeleton.placement).conjugate()
    }

    /// Its derivative by the coordinate `3 slot + axis`.
    pub(super) fn slope(&self, skeleton: &Skeleton, stance: &Stance, coordinate: usize) -> DVec3 {
        let motion = |slot: usize| DVec3::AXES[coordinate % 3] * f64::from(slot == coordinate / 3);
        let vector = self.in_world(skeleton, stance);
        let change = match self.axis {
            Some(_) => motion(self.slot).cross(vector),
            None => motion(self.slot) - motion(self.origin),
        };
        self.to_frame(skeleton, stance) * (change - motion(self.frame).cross(vector))
    }
}

/// Four numbers for each feature. The last of the first four is the partner's `size`.
pub(super) fn network_input(skeleton: &Skeleton, stance: &Stance, features: &[Feature], size: f64) -> Vec<f64> {
    let value = |feature: &Feature| feature.to_frame(skeleton, stance) * feature.in_world(skeleton, stance);
    let mut input: Vec<f64> = features.iter().flat_map(|feature| value(feature).extend(0.0).to_array()).collect();
    input[3] = size;
    input
}
