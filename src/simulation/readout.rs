//! Copies a simulation's state to the host. On the GPU, each of these waits for the steps so far.

use std::sync::Arc;

use glam::DVec3;

use super::readback::Need;
use super::stresses::cell_stresses;
use super::{BodyId, Simulation};
use crate::io::{BodyFrame, Frame, Stage, StageBody};
use crate::physics::{Pose, stress};
use crate::reduce::{Elasticity, Modes};
use crate::world::World;
use crate::{Error, Result, Scene};

impl Simulation {
    /// Where each vertex is, in the order of the mesh file. One that no cell uses follows the nearest cell.
    pub fn positions(&mut self, body: BodyId) -> Result<Vec<[f64; 3]>> {
        self.look_before_reading()?.submit()?;
        self.read_positions(body)
    }

    /// The same with no new look for divergence.
    pub(super) fn read_positions(&mut self, body: BodyId) -> Result<Vec<[f64; 3]>> {
        let (body, member) = self.place(body)?;
        self.check_divergence_of((body, member))?;
        let displacements = self.bodies[body].displacements(member)?;
        Ok(self.bodies[body].placed(self.world.offsets[body][member], &displacements))
    }

    /// The velocity of each vertex, in m/s.
    pub fn velocities(&mut self, body: BodyId) -> Result<Vec<[f64; 3]>> {
        let (body, member) = self.place(body)?;
        self.look_before_reading()?.submit()?;
        self.check_divergence_of((body, member))?;
        self.bodies[body].velocities(member)
    }

    /// Takes on the positions and velocities of `truth`, a run of the same scene, to measure the error of single steps.
    /// It is for `adaptive` and `enriched`, and for `modal` and `pca` if they were built
    /// [`realignable`](super::Builder::realignable). Their error is no longer estimated.
    pub fn realign(&mut self, truth: &mut Self) -> Result<()> {
        let sizes = |own: &Self| own.bodies.iter().map(|body| body.solid.masses.len()).collect::<Vec<_>>();
        if sizes(self) != sizes(truth) || self.places != truth.places {
            return Err(Error::input("the two simulations have different bodies"));
        }
        if self.joint.is_some() {
            return Err(Error::input("bodies that meet cannot be realigned"));
        }
        for &(body, member) in &self.places {
            let (own, truth) = (&mut self.bodies[body], &mut truth.bodies[body]);
            if !own.stepper(member).realign(&truth.displacements(member)?, &truth.stepper(member).rates()?)? {
                let (name, method) = (&own.solid.name, own.method.name);
                return Err(Error::input(format!(
                    "{name}: `{method}` cannot be realigned; `adaptive`, `enriched`, `modal` and `pca` can"
                )));
            }
            own.estimator = None;
        }
        Ok(())
    }

    /// What a [`FrameWriter`](crate::io::FrameWriter) needs to know before the first of about `frames` frames.
    pub fn stage(&self, frames: usize) -> Stage {
        let instance = |&(body, member): &(usize, usize)| {
            let (mut own, offset) = (self.stage_body(body), self.world.offsets[body][member]);
            if offset != DVec3::ZERO {
                let embedded = own.embedding.iter_mut().flat_map(|own| &mut Arc::make_mut(own).positions);
                Arc::make_mut(&mut own.mesh).vertices.iter_mut().chain(embedded).for_each(|p| *p += offset);
            }
            StageBody { name: self.world.name(body, member), ..own }
        };
        let mut stage = Stage::new(self.places.iter().map(instance).collect(), self.world.dt, frames);
        let outlines = self.world.colliders.iter().flat_map(|collider| &collider.outline);
        stage.props = outlines.map(|part| super::props::prop(part, self.world.dimension)).collect();
        // A gravity that is only tilted should look tilted.
        let up = -self.world.gravity;
        let axis = up.abs().max_position();
        stage.up = (DVec3::AXES[axis] * up[axis]).normalize_or(DVec3::Y).into();
        stage
    }

    /// Where each of the [`Stage::props`] is after the last step. It reads from the GPU only for free colliders, and
    /// gives their first poses if the device has failed.
    pub fn prop_poses(&self) -> Vec<Pose> {
        let poses = self.collider_poses().unwrap_or_else(|_| self.now.controls.colliders.clone());
        let colliders = self.world.colliders.iter().zip(poses);
        colliders
            .flat_map(|(collider, pose)| collider.outline.iter().map(move |part| pose.holding(part.pose)))
            .collect()
    }

    /// The whole state for a writer, with the stresses and the contact forces if asked for.
    pub fn frame(&mut self, with_stress: bool) -> Result<Frame> {
        let bodies = self.read_at_once(Need::All, move |own| {
            (0..own.places.len()).map(|id| own.body_frame(own.places[id], with_stress)).collect()
        })?;
        // A static solve takes no time, but its two frames need an order.
        let time = if self.time() == 0.0 { self.now.steps as f64 * self.world.dt } else { self.time() };
        let prop_poses = self.prop_poses().iter().map(|pose| (pose.position(), pose.rotation())).collect();
        Ok(Frame { prop_poses, ..Frame::new(time, bodies) })
    }

    pub(super) fn stage_body(&self, body: usize) -> StageBody {
        let solid = &self.world.bodies[body];
        StageBody { embedding: solid.embedding.clone(), ..StageBody::new(&solid.name, solid.mesh.clone()) }
    }

    fn body_frame(&mut self, (body, member): (usize, usize), with_stress: bool) -> Result<BodyFrame> {
        let contact_forces = if with_stress { self.read_contact_forces((body, member))? } else { Vec::new() };
        let solid = &self.world.bodies[body];
        let offset = self.world.offsets[body][member];
        let body = &mut self.bodies[body];
        let u = body.displacements(member)?;
        let stresses = if with_stress { cell_stresses(solid, self.now.time, &u) } else { Vec::new() };
        Ok(BodyFrame {
            positions: body.placed(offset, &u),
            velocities: body.velocities(member)?,
            contact_forces,
            von_mises: stresses.iter().copied().map(stress::von_mises).collect(),
            stresses,
            surface: body.skin.surface(solid, (member, offset), self.now.time, &u, body.steppers[0].buffers())?,
        })
    }
}

/// The `count` lowest natural frequencies of each body of the scene, at rest with its pins held, in Hz. A body that
/// can move rigidly has zeros among them.
pub fn natural_frequencies(scene: &Scene, count: usize) -> Result<Vec<Vec<f64>>> {
    World::new(scene)?
        .bodies
        .iter()
        .map(|body| Ok(Modes::new(&mut Elasticity::new(body)?, count)?.frequencies()))
        .collect()
}
