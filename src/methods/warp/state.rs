//! The state of a warped body as it is saved.

use glam::{DQuat, DVec3, Quat, Vec3, Vec4};

use crate::Result;
use crate::physics::Pose;
use crate::physics::crossing::Corners;
use crate::solver::{History, Saved, Saving};

/// The array of the forces of the outline's elements. Without it, the vertices begin with all of their forces.
pub(super) const ELEMENT_FORCES: &str = "warm.element_forces";

#[repr(C)]
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
pub(super) struct Node {
    pub(super) linear_history: History,
    pub(super) history: History,
    /// The warped displacement, and the rotation that forces are turned back by.
    pub(super) warped: DVec3,
    pub(super) turn: DQuat,
    /// Of contact and springs.
    pub(super) force: DVec3,
}

/// See [`CpuWarp`](super::cpu::CpuWarp) for the fields.
pub(super) struct SavedWarp {
    pub(super) displacements: Vec<DVec3>,
    pub(super) linear: Vec<DVec3>,
    pub(super) nodes: Vec<Node>,
    pub(super) frame: Pose,
    pub(super) frame_history: [History; 2],
    pub(super) poses: Vec<Pose>,
    pub(super) levers: Vec<[DVec3; 2]>,
    pub(super) stiffness: f64,
    pub(super) solves: u64,
    pub(super) strayed: bool,
}

impl SavedWarp {
    pub(super) fn save(&self, state: &mut Saving) {
        state.put("displacements", &self.displacements);
        state.put("linear", &self.linear);
        state.put("nodes", &self.nodes);
        state.put("frame", &[self.frame]);
        state.put("frame_history", &[self.frame_history]);
        state.put("poses", &self.poses);
        state.put("levers", &self.levers);
        state.put("stiffness", &[self.stiffness]);
        state.put("solves", &[self.solves as f64]);
        state.put("strayed", &[f64::from(self.strayed)]);
    }

    pub(super) fn load(state: &Saved) -> Result<Self> {
        Ok(Self {
            displacements: state.get("displacements")?,
            linear: state.get("linear")?,
            nodes: state.get("nodes")?,
            frame: state.one("frame")?,
            frame_history: state.one("frame_history")?,
            poses: state.get("poses")?,
            levers: state.get("levers")?,
            stiffness: state.one("stiffness")?,
            solves: state.one::<f64>("solves")? as u64,
            strayed: state.one::<f64>("strayed")? > 0.0,
        })
    }
}

pub(super) fn element_forces(state: &Saved, count: usize) -> Vec<Corners> {
    state.optional(ELEMENT_FORCES, count).unwrap_or_else(|| vec![Corners::default(); count])
}

/// From a kernel's shift and quaternion.
pub(super) fn pose_of(shift: Vec3, rotation: Vec4) -> Pose {
    Pose { position: shift.as_dvec3(), rotation: Quat::from_vec4(rotation).as_dquat() }
}
