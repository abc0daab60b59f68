//! What the writers of outputs take: the stage once, and then a frame for each step.

use std::sync::Arc;

use glam::DVec3;

use super::stresses::cell_stresses;
use super::{BodyId, Simulation};
use crate::Result;
use crate::io::{BodyFrame, Frame, Stage, StageBody};
use crate::physics::{Pose, stress};

impl Simulation {
    /// What a [`FrameWriter`](crate::io::FrameWriter) needs to know before the first of about `frames` frames.
    pub fn stage(&self, frames: usize) -> Stage {
        self.stage_with((0..self.places.len()).map(|id| self.stage_instance(id)).collect(), frames)
    }

    /// The same with only some of the `bodies` or instances.
    pub fn stage_of(&self, bodies: &[BodyId], frames: usize) -> Result<Stage> {
        let instance = |&body: &BodyId| self.place(body).map(|_| self.stage_instance(body.0));
        Ok(self.stage_with(bodies.iter().map(instance).collect::<Result<_>>()?, frames))
    }

    /// Where each of the [`Stage::props`] is after the last step. It reads from the GPU only for free colliders, and
    /// gives their first poses if the device has failed.
    pub fn prop_poses(&self) -> Vec<Pose> {
        self.props_at(self.collider_poses().unwrap_or_else(|_| self.now.controls.colliders.clone()))
    }

    /// The whole state for a writer, with the stresses and the contact forces if asked for.
    pub fn frame(&mut self, with_stress: bool) -> Result<Frame> {
        self.frame_of(&self.bodies().collect::<Vec<_>>(), with_stress)
    }

    /// The same for a [stage of](Self::stage_of) some `bodies`. The colliders are where the first of them sees them.
    pub fn frame_of(&mut self, bodies: &[BodyId], with_stress: bool) -> Result<Frame> {
        self.bodies.iter_mut().try_for_each(|body| body.skin.write_surfaces(body.steppers[0].buffers()))?;
        let wanted = bodies.to_vec();
        let body_frames = self.read_instances(wanted.clone(), move |simulation| {
            wanted.into_iter().map(|body| simulation.body_frame(body, with_stress)).collect()
        })?;

        let prop_poses = match bodies.first().filter(|_| self.now.has_private_colliders()) {
            Some(&BodyId(id)) => self.props_at(self.now.colliders_of(&self.world, id, self.places[id])),
            None => self.prop_poses(),
        };
        let prop_poses = prop_poses.iter().map(|pose| (pose.position(), pose.rotation())).collect();
        // A static solve takes no time, but its two frames need an order.
        let time = if self.time() == 0.0 { self.now.steps as f64 * self.world.dt } else { self.time() };
        Ok(Frame { prop_poses, ..Frame::new(time, body_frames) })
    }

    pub(super) fn stage_body(&self, body: usize) -> StageBody {
        let solid = &self.world.bodies[body];
        StageBody { embedding: solid.embedding.clone(), ..StageBody::new(&solid.name, solid.mesh.clone()) }
    }

    fn stage_instance(&self, id: usize) -> StageBody {
        let (body, member) = self.places[id];
        let mut staged = self.stage_body(body);
        let placement = self.view(id).placement;
        if placement != Pose::at([0.0; 3]) {
            let place = |point: &mut DVec3| *point = placement.to_world(*point);
            Arc::make_mut(&mut staged.mesh).vertices.iter_mut().for_each(place);
            if let Some(embedding) = staged.embedding.as_mut().map(Arc::make_mut) {
                embedding.positions.iter_mut().for_each(place);
                embedding.normals.iter_mut().for_each(|normal| *normal = placement.rotation * *normal);
            }
        }
        StageBody { name: self.world.name(body, member), ..staged }
    }

    fn stage_with(&self, bodies: Vec<StageBody>, frames: usize) -> Stage {
        let mut stage = Stage::new(bodies, self.world.dt, frames);
        let outlines = self.world.colliders.iter().flat_map(|collider| &collider.outline);
        stage.props = outlines.map(|part| super::props::prop(part, self.world.dimension)).collect();
        let colliders = self.world.colliders.iter();
        stage.prop_names = colliders.flat_map(|collider| vec![collider.name.clone(); collider.outline.len()]).collect();
        // A gravity that is only tilted should look tilted.
        let up = -self.world.gravity;
        let axis = up.abs().max_position();
        stage.up = (DVec3::AXES[axis] * up[axis]).normalize_or(DVec3::Y).into();
        stage
    }

    /// The poses of the props, for these of the colliders.
    fn props_at(&self, poses: Vec<Pose>) -> Vec<Pose> {
        let colliders = self.world.colliders.iter().zip(poses);
        colliders
            .flat_map(|(collider, pose)| collider.outline.iter().map(move |part| pose.holding(part.pose)))
            .collect()
    }

    fn body_frame(&mut self, id: BodyId, with_stress: bool) -> Result<BodyFrame> {
        let contact_forces = if with_stress { self.read_contact_forces(id)? } else { Vec::new() };
        let view = self.view(id.0);
        let (index, member) = self.places[id.0];
        let solid = &self.world.bodies[index];
        let body = &mut self.bodies[index];
        let u = body.displacements(member)?;
        let stresses = if with_stress { cell_stresses(solid, view, &u) } else { Vec::new() };
        Ok(BodyFrame {
            positions: body.placed(view.placement, &u),
            velocities: body.velocities(member, view.placement)?,
            contact_forces,
            von_mises: stresses.iter().copied().map(stress::von_mises).collect(),
            stresses,
            surface: body.skin.surface(solid, view, &u, body.steppers[0].buffers())?,
        })
    }
}
