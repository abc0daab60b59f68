//! What the networks see of the handles and of a collider.

use faer::Mat;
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

/// Each frame as the next one toward the first sees it, and that one as it sees; and each point from its nearest frame.
/// Neighbours turn little against each other, so the body's response is nearly linear in these.
pub(super) fn joint_features(skeleton: &Skeleton) -> Vec<Feature> {
    let nearest = |frames: &[usize], slot: usize| {
        let distance = |frame: usize| skeleton.rest(2 * frame).distance(skeleton.rest(slot));
        frames.iter().map(|&frame| (frame, distance(frame))).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    };
    let seen_from = |frame: usize, slot: usize| seen(skeleton, 2 * frame + 1, slot, 2 * frame, skeleton.placement);

    // The joints are the shortest tree through the frames, by Prim's algorithm.
    let mut features = Vec::new();
    let mut joined = vec![0];
    while joined.len() < skeleton.frames.len() {
        let others = (0..skeleton.frames.len()).filter(|frame| !joined.contains(frame));
        let joints = others.map(|frame| (frame, nearest(&joined, 2 * frame)));
        let Some((child, (parent, _))) = joints.min_by(|a, b| a.1.1.total_cmp(&b.1.1)) else { break };
        for [viewer, frame] in [[parent, child], [child, parent]] {
            features.extend(seen_from(viewer, 2 * frame).chain(seen_from(viewer, 2 * frame + 1)));
        }
        joined.push(child);
    }
    for point in 2 * skeleton.frames.len()..skeleton.slots() {
        features.extend(seen_from(nearest(&joined, point).0, point));
    }
    features
}

/// In format 1: the pose of every other handle, as the first frame sees it.
pub(super) fn internal_features(skeleton: &Skeleton) -> Vec<Feature> {
    (2..skeleton.slots()).flat_map(|slot| seen(skeleton, 1, slot, 0, skeleton.placement)).collect()
}

/// In format 1, `A(q)⁻¹ z`: the first partner's position from every handle, and its orientation unless it `is_round`. A point has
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

    /// About how much it changes when its handles turn by a radian against each other.
    pub(super) fn length(&self, skeleton: &Skeleton) -> f64 {
        /// Keeps that of two handles at one place from being zero.
        const LEAST_SHARE: f64 = 0.2;
        let furthest = (0..skeleton.slots()).map(|slot| skeleton.rest(slot).length()).fold(f64::MIN_POSITIVE, f64::max);
        let distance = skeleton.rest(self.slot).distance(skeleton.rest(self.origin));
        self.axis.map_or(distance.max(LEAST_SHARE * furthest), |_| 1.0)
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
    fn slope(&self, skeleton: &Skeleton, stance: &Stance, coordinate: usize) -> DVec3 {
        let motion = |slot: usize| DVec3::AXES[coordinate % 3] * f64::from(slot == coordinate / 3);
        let vector = self.in_world(skeleton, stance);
        let change = match self.axis {
            Some(_) => motion(self.slot).cross(vector),
            None => motion(self.slot) - motion(self.origin),
        };
        self.to_frame(skeleton, stance) * (change - motion(self.frame).cross(vector))
    }
}

/// The derivative of [`network_input`] by each of the `coordinates`, in a column.
pub(super) fn input_slopes(
    skeleton: &Skeleton,
    stance: &Stance,
    features: &[Feature],
    coordinates: &[usize],
) -> Mat<f64> {
    let mut slopes = Mat::zeros(4 * features.len(), coordinates.len());
    for (column, &coordinate) in coordinates.iter().enumerate() {
        for (feature, entries) in features.iter().zip(slopes.col_as_slice_mut(column).chunks_mut(4)) {
            if [feature.frame, feature.slot, feature.origin].contains(&(coordinate / 3)) {
                feature.slope(skeleton, stance, coordinate).write_to_slice(entries);
            }
        }
    }
    slopes
}

/// Four numbers for each feature. The last of the first four is the partner's `size`.
pub(super) fn network_input(skeleton: &Skeleton, stance: &Stance, features: &[Feature], size: f64) -> Vec<f64> {
    let value = |feature: &Feature| feature.to_frame(skeleton, stance) * feature.in_world(skeleton, stance);
    let mut input: Vec<f64> = features.iter().flat_map(|feature| value(feature).extend(0.0).to_array()).collect();
    input[3] = size;
    input
}
