//! Copies a simulation's state to the host. On the GPU, each of these waits for the steps so far.

use super::{BodyId, Simulation};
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
    pub(super) fn read_positions(&mut self, id: BodyId) -> Result<Vec<[f64; 3]>> {
        let (body, member) = self.place(id)?;
        self.check_divergence_of((body, member))?;
        let displacements = self.bodies[body].displacements(member)?;
        Ok(self.bodies[body].placed(self.view(id.0).placement, &displacements))
    }

    /// The velocity of each vertex, in m/s.
    pub fn velocities(&mut self, body: BodyId) -> Result<Vec<[f64; 3]>> {
        self.look_before_reading()?.submit()?;
        self.read_velocities(body)
    }

    /// The same with no new look for divergence.
    pub(super) fn read_velocities(&mut self, id: BodyId) -> Result<Vec<[f64; 3]>> {
        let (body, member) = self.place(id)?;
        self.check_divergence_of((body, member))?;
        let placement = self.view(id.0).placement;
        self.bodies[body].velocities(member, placement)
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
