//! Copies a simulation's state to the host. On the GPU, each of these waits for the steps so far.

use glam::DVec3;
use rayon::prelude::*;

use super::control::known;
use super::{Body, BodyId, Simulation};
use crate::io::{BodyFrame, Frame, Stage, StageBody};
use crate::physics::laws;
use crate::reduce::{Elasticity, Modes};
use crate::world::World;
use crate::{Error, Result, Scene};

impl Simulation {
    /// Where each vertex is, in the order of the mesh file. One that no cell uses follows the nearest cell.
    pub fn positions(&mut self, body: BodyId) -> Result<Vec<[f64; 3]>> {
        known(&self.bodies, body.0)?;
        let body = &mut self.bodies[body.0];
        body.displacements().map(|displacements| body.placed(&displacements))
    }

    /// The velocity of each vertex, in m/s.
    pub fn velocities(&mut self, body: BodyId) -> Result<Vec<[f64; 3]>> {
        known(&self.bodies, body.0)?;
        self.bodies[body.0].velocities()
    }

    /// Takes on the positions and velocities of `truth`, a run of the same scene, to measure the error of single steps.
    /// It is for `adaptive` and `enriched`, and for `modal` and `pca` if they were built
    /// [`realignable`](super::Builder::realignable).
    pub fn realign(&mut self, truth: &mut Self) -> Result<()> {
        let sizes = |own: &Self| own.bodies.iter().map(|body| body.solid.masses.len()).collect::<Vec<_>>();
        if sizes(self) != sizes(truth) {
            return Err(Error::input("the two simulations have different bodies"));
        }
        for (own, truth) in self.bodies.iter_mut().zip(&mut truth.bodies) {
            if !own.stepper.realign(&truth.displacements()?, &truth.stepper.rates()?)? {
                let (name, method) = (&own.solid.name, own.method);
                return Err(Error::input(format!(
                    "{name}: `{method}` cannot be realigned; `adaptive`, `enriched`, `modal` and `pca` can"
                )));
            }
        }
        Ok(())
    }

    /// What a [`FrameWriter`](crate::io::FrameWriter) needs to know before the first of about `frames` frames.
    pub fn stage(&self, frames: usize) -> Stage {
        let body = |body: &Body| StageBody {
            embedding: body.solid.embedding.clone(),
            ..StageBody::new(&body.solid.name, body.solid.mesh.clone())
        };
        let mut stage = Stage::new(self.bodies.iter().map(body).collect(), self.world.dt, frames);
        let outlines = self.world.colliders.iter().flat_map(|collider| &collider.outline);
        stage.props = outlines.map(|part| super::props::prop(part, self.world.dimension)).collect();
        // A gravity that is only tilted should look tilted.
        let up = -self.world.gravity;
        let axis = up.abs().max_position();
        stage.up = (DVec3::AXES[axis] * up[axis]).normalize_or(DVec3::Y).into();
        stage
    }

    /// The whole state for a writer, with the von Mises stress of each cell if asked for.
    pub fn frame(&mut self, with_stress: bool) -> Result<Frame> {
        let bodies = self.bodies.iter_mut().map(|body| body.frame(with_stress)).collect::<Result<_>>()?;
        let colliders = self.world.colliders.iter().zip(&self.controls.colliders);
        let poses = colliders.flat_map(|(collider, pose)| collider.outline.iter().map(|part| pose.holding(part.pose)));
        // A static solve takes no time, but its two frames need an order.
        let time = if self.time == 0.0 { self.steps as f64 * self.world.dt } else { self.time };
        Ok(Frame {
            prop_poses: poses.map(|pose| (pose.position(), pose.rotation())).collect(),
            ..Frame::new(time, bodies)
        })
    }
}

impl Body {
    pub(super) fn displacements(&mut self) -> Result<Vec<DVec3>> {
        self.status()?;
        let displacements = self.skin.carry_unused(&self.solid, self.stepper.displacements()?);
        if displacements.iter().all(|u| u.as_vec3().is_finite()) { Ok(displacements) } else { Err(self.not_finite()) }
    }

    fn placed(&self, displacements: &[DVec3]) -> Vec<[f64; 3]> {
        self.solid.mesh.vertices.iter().zip(displacements).map(|(rest, u)| (rest + u).into()).collect()
    }

    fn velocities(&mut self) -> Result<Vec<[f64; 3]>> {
        let [velocities, _] = self.stepper.rates()?;
        Ok(self.skin.carry_unused(&self.solid, velocities).into_iter().map(Into::into).collect())
    }

    fn frame(&mut self, with_stress: bool) -> Result<BodyFrame> {
        let (u, solid) = (self.displacements()?, self.solid.clone());
        let cells = if with_stress { &solid.cells[..] } else { &[] };
        let stress =
            cells.par_iter().map(|cell| laws::von_mises(&cell.material, cell.gradient(|v| u[v]), solid.dimension()));
        Ok(BodyFrame {
            positions: self.placed(&u),
            velocities: self.velocities()?,
            von_mises: stress.collect(),
            surface: self.skin.surface(&solid, &u, self.stepper.buffers())?,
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
