//! What a dent carries from step to step.

use bytemuck::{Pod, Zeroable};
use glam::DVec3;

use super::{Load, Pads};
use crate::Result;
use crate::solver::{Problem, Saved, Saving};

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct PadState {
    /// The base's displacement there when the last step began.
    pub(super) earlier: DVec3,
    /// See [`Load`]. The force is that which the dent's shape answers to, so it outlasts a contact as damping does.
    pub(super) force: DVec3,
    pub(super) depth: f64,
}

/// In the world's axes.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct VertexDent {
    pub(super) offset: DVec3,
    pub(super) velocity: DVec3,
}

#[derive(Clone, Debug)]
pub(crate) struct DentState {
    pub(super) pads: Vec<PadState>,
    pub(super) dents: Vec<VertexDent>,
    pub(super) has_strayed: bool,
}

impl DentState {
    /// Before the first step.
    pub(crate) fn first(problem: &Problem, pads: &Pads) -> Self {
        let step_back = |vertex: usize| -problem.usual_scheme.dt * problem.body.initial_velocity(vertex);
        let at_start = pads.spots.iter().map(|spot| PadState { earlier: spot.blend(step_back), ..PadState::default() });
        Self {
            pads: at_start.collect(),
            dents: vec![VertexDent::default(); problem.body.masses.len()],
            has_strayed: false,
        }
    }

    pub(crate) fn loads(&self, pads: &Pads) -> Vec<Load> {
        let load = |(pad, &PadState { force, depth, .. }): (usize, &PadState)| Load {
            pad,
            force,
            pressure: -pads.normals[pad].dot(force),
            depth,
        };
        self.pads.iter().enumerate().filter(|(_, state)| state.force != DVec3::ZERO).map(load).collect()
    }

    /// How far the dent moves each vertex.
    pub(crate) fn offsets(&self) -> impl Iterator<Item = DVec3> {
        self.dents.iter().map(|dent| dent.offset)
    }

    /// The base's `velocities`, with the dent's.
    pub(super) fn add_velocities(&self, velocities: &mut [DVec3]) {
        for (velocity, dent) in velocities.iter_mut().zip(&self.dents) {
            *velocity += dent.velocity;
        }
    }

    /// Beside these, the state's `displacements` are those of the base.
    pub(super) fn save(&self, state: &mut Saving) {
        state.put("pads", &self.pads);
        state.put("dents", &self.dents);
        state.put("strayed", &[f64::from(self.has_strayed)]);
    }

    pub(super) fn load(state: &Saved) -> Result<Self> {
        Ok(Self {
            pads: state.get("pads")?,
            dents: state.get("dents")?,
            has_strayed: state.one::<f64>("strayed")? > 0.0,
        })
    }
}
