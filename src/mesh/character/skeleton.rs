//! A tree of joints that a clip moves, and the bones that hang on them.

use glam::{DMat4, DVec3, DVec4};

use super::channel::{Channel, Property, unit_rotation};

/// A node of the file, as it stands within its parent where the clip does not move it.
#[derive(Clone, Debug)]
pub(crate) struct Joint {
    pub(crate) parent: Option<usize>,
    pub(crate) translation: DVec3,
    /// A quaternion.
    pub(crate) rotation: DVec4,
    pub(crate) scale: DVec3,
    /// In place of those three.
    pub(crate) matrix: Option<DMat4>,
}

/// What carries vertices: a joint of a skin, or the node of a rigid mesh.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bone {
    pub(crate) joint: usize,
    /// From the bind pose to the joint's coordinates.
    pub(crate) inverse_bind: DMat4,
}

#[derive(Clone, Debug)]
pub(crate) struct Skeleton {
    pub(crate) joints: Vec<Joint>,
    /// Every joint, each after its parent.
    pub(crate) order: Vec<usize>,
    pub(crate) bones: Vec<Bone>,
    /// There is at least one.
    pub(crate) channels: Vec<Channel>,
}

impl Skeleton {
    /// The seconds from the first key to the last.
    pub(crate) fn duration(&self) -> f64 {
        let ends = self.channels.iter().filter_map(|channel| channel.times.last().copied());
        ends.fold(f64::MIN, f64::max) - self.first_key()
    }

    /// The transform of each joint to the file's scene, `time` seconds after the first key.
    pub(crate) fn joint_matrices(&self, time: f64) -> Vec<DMat4> {
        // Set what the clip moves.
        let clip_time = self.first_key() + time;
        let mut joints = self.joints.clone();
        for channel in &self.channels {
            let value = channel.sample(clip_time);
            let joint = &mut joints[channel.joint];
            match channel.property {
                Property::Translation => joint.translation = value.truncate(),
                Property::Rotation => joint.rotation = value,
                Property::Scale => joint.scale = value.truncate(),
            }
        }

        // Go from the roots to the leaves.
        let mut matrices = vec![DMat4::IDENTITY; joints.len()];
        for &index in &self.order {
            let joint = &joints[index];
            let rotation = unit_rotation(joint.rotation);
            let composed = DMat4::from_scale_rotation_translation(joint.scale, rotation, joint.translation);
            let parent = joint.parent.map_or(DMat4::IDENTITY, |parent| matrices[parent]);
            matrices[index] = parent * joint.matrix.unwrap_or(composed);
        }
        matrices
    }

    /// The same of each bone, from the bind pose.
    pub(crate) fn bone_matrices(&self, time: f64) -> Vec<DMat4> {
        let joints = self.joint_matrices(time);
        self.bones.iter().map(|bone| joints[bone.joint] * bone.inverse_bind).collect()
    }

    /// All that decides how the bones move, for a hash.
    pub(crate) fn numbers(&self) -> impl Iterator<Item = f64> {
        let of_bones = self.bone_matrices(0.0).into_iter().flat_map(|matrix| matrix.to_cols_array());
        let of_keys = self.channels.iter().flat_map(|channel| {
            let target = [channel.joint, channel.property as usize, channel.interpolation as usize];
            let values = channel.values.iter().flat_map(DVec4::to_array);
            target.into_iter().map(|number| number as f64).chain(channel.times.iter().copied()).chain(values)
        });
        of_bones.chain(of_keys)
    }

    fn first_key(&self) -> f64 {
        self.channels.iter().map(|channel| channel.times[0]).fold(f64::MAX, f64::min)
    }
}
