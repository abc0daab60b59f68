//! Where the free colliders are, and how they move.

use serde::Serialize;

use super::Simulation;
use super::readback::{Need, Readback};
use crate::Result;
use crate::physics::Pose;
use crate::solver::joint::FreeMotion;

/// A collider with a `mass` or a `density`, at the end of the last step. Vectors are in the world's axes.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FreeColliderState {
    /// From the scene, or `collider N`.
    pub name: String,
    /// In kg.
    pub mass: f64,
    /// About its centre of mass, in kg m².
    pub inertia: [[f64; 3]; 3],
    /// Of its own origin, as the scene's `position`.
    pub position: [f64; 3],
    /// A unit quaternion `[x, y, z, w]`.
    pub rotation: [f64; 4],
    /// Where its centre of mass is.
    pub centre: [f64; 3],
    /// Of that centre, in m/s.
    pub velocity: [f64; 3],
    /// In rad/s.
    pub angular_velocity: [f64; 3],
}

impl Simulation {
    /// Each free collider, in the scene's order. On the GPU this waits for the steps so far.
    pub fn free_colliders(&mut self) -> Result<Vec<FreeColliderState>> {
        if self.world.free.is_empty() {
            return Ok(Vec::new());
        }
        self.read_at_once(Need::Status, Self::find_free_colliders)
    }

    /// Records a copy of what [`Simulation::free_colliders`] reads.
    pub fn request_free_colliders(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
    ) -> Result<Readback<Vec<FreeColliderState>>> {
        self.request(encoder, Need::Status, Box::new(Self::find_free_colliders))
    }

    pub(super) fn free_motions(&self) -> Result<Vec<FreeMotion>> {
        self.joint.as_ref().map_or(Ok(Vec::new()), |(joint, _)| joint.free_motions())
    }

    /// Of every collider after the last step.
    pub(super) fn collider_poses(&self) -> Result<Vec<Pose>> {
        let mut poses = self.now.controls.colliders.clone();
        for (free, motion) in self.world.free.iter().zip(self.free_motions()?) {
            poses[free.collider] = motion.pose(free);
        }
        Ok(poses)
    }

    pub(super) fn is_free(&self, collider: usize) -> bool {
        self.world.free.iter().any(|free| free.collider == collider)
    }

    fn find_free_colliders(&mut self) -> Result<Vec<FreeColliderState>> {
        let states = self.world.free.iter().zip(self.free_motions()?).map(|(free, motion)| FreeColliderState {
            name: free.body.name.clone(),
            mass: free.body.mass,
            inertia: free.inertia(motion.moved.rotation).to_cols_array_2d(),
            position: motion.pose(free).position(),
            rotation: motion.pose(free).rotation(),
            centre: (free.body.centre + motion.moved.position).into(),
            velocity: motion.velocity().into(),
            angular_velocity: motion.angular_velocity(free).into(),
        });
        Ok(states.collect())
    }
}
