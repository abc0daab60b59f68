//! What the pointer or a poke holds, and what that does to a simulation.

use crate::{Pose, Result, Simulation};
use glam::DVec3;

/// Bodies and colliders go by their index, which is the same in every pane.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Held {
    Camera,
    Vertex {
        body: usize,
        vertex: usize,
        target: DVec3,
    },
    Collider(usize, Pose),
    /// Ends a shove, by letting go of every vertex.
    Release,
}

impl Held {
    /// Drags the vertex or moves the collider, for the next step.
    pub(super) fn apply(self, simulation: &mut Simulation) -> Result<()> {
        match self {
            Self::Vertex { body, vertex, target } => {
                simulation.bodies().nth(body).map_or(Ok(()), |body| simulation.drag(body, vertex, target.into()))
            }
            Self::Collider(index, pose) => {
                simulation.colliders().nth(index).map_or(Ok(()), |collider| simulation.move_collider(collider, pose))
            }
            Self::Release => {
                release_vertices(simulation);
                Ok(())
            }
            Self::Camera => Ok(()),
        }
    }
}

pub(super) fn release_vertices(simulation: &mut Simulation) {
    simulation.bodies().for_each(|body| simulation.release(body));
}
