//! The state of a body in a [`Subspace`].

use glam::DVec3;

use super::Subspace;
use crate::Result;
use crate::physics::Pose;
use crate::solver::{Saved, Saving};
use crate::world::Solid;

/// The names of the parts of `history` in a saved state.
pub(super) const HISTORY: [&str; 4] = ["velocity", "step", "velocity_change", "acceleration"];

#[derive(Clone, Debug)]
pub(super) struct FixedState {
    pub(super) position: Vec<f64>,
    /// The last step's `[v, δ, Δv, a]`.
    pub(super) history: [Vec<f64>; 4],
    /// The position before the last step, less its rigid motion.
    pub(super) last_shape: Vec<f64>,
    /// The shift and the rotation of the floating frame.
    pub(super) frame: Pose,
}

impl FixedState {
    /// Before the first step.
    pub(super) fn first(body: &Solid, subspace: &Subspace) -> Self {
        let zeros = || vec![0.0; subspace.size()];
        let history = [subspace.initial_velocity(body), zeros(), zeros(), zeros()];
        Self { position: zeros(), history, last_shape: zeros(), frame: Pose::at([0.0; 3]) }
    }

    /// The velocity and the acceleration of each vertex.
    pub(super) fn rates(&self, subspace: &Subspace) -> [Vec<DVec3>; 2] {
        let [velocity, _, _, acceleration] = &self.history;
        let vertices = 0..subspace.basis.ncols() / 3;
        [velocity, acceleration]
            .map(|rate| vertices.clone().map(|v| self.frame.rotation * subspace.at_vertex(rate, v)).collect())
    }

    pub(super) fn save(&self, state: &mut Saving) {
        state.put("position", &self.position);
        for (name, vector) in HISTORY.into_iter().zip(&self.history) {
            state.put(name, vector);
        }
        state.put("shape", &self.last_shape);
        state.put("frame", &[self.frame]);
    }

    pub(super) fn load(state: &Saved) -> Result<Self> {
        let [velocity, step, velocity_change, acceleration] = HISTORY.map(|name| state.get(name));
        Ok(Self {
            position: state.get("position")?,
            history: [velocity?, step?, velocity_change?, acceleration?],
            last_shape: state.get("shape")?,
            frame: state.one("frame")?,
        })
    }
}
