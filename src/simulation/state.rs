//! Saves, restores and resets the state.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::readback::Need;
use super::{Moment, Overrides, Simulation};
use crate::io::{self, Archive};
use crate::solver::{Keeper, Way};
use crate::{Error, Result};

/// All that changes as a [`Simulation`] runs, with what a program has set. Clones share the data.
///
/// It serves the same bodies and models on the same kind of backend.
///
/// ```
/// # use supple::{Backend, Scene, Simulation};
/// # let scene = Scene::from_toml("[[body]]\nmesh = { shape = 'ball', radius = 0.1, cells = 200 }")?;
/// let mut simulation = Simulation::new(&scene, Backend::Cpu)?;
/// simulation.step()?;
/// let bytes = simulation.save()?.to_bytes()?;
/// simulation.reset()?;
/// simulation.restore(&supple::State::from_bytes(&bytes)?)?;
/// assert_eq!(simulation.time(), scene.dt);
/// # Ok::<(), supple::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct State(Arc<Archive>);

/// What is not in arrays.
#[derive(Deserialize, Serialize)]
struct Header {
    backend: String,
    /// For each body: its method, its instances, and hashes of it and of its model.
    bodies: Vec<(String, usize, String)>,
    /// The vertices of the surfaces that meet, if any do.
    joined: Option<usize>,
    steps: usize,
    time: f64,
    /// For the last step, and for the next.
    overrides: [Overrides; 2],
}

impl State {
    /// Reads a state's file. One that is damaged, or from a later release, is refused.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::from_bytes(&io::read_bytes(path)?).map_err(|error| error.at(path.display()))
    }

    /// Reads what [`State::to_bytes`] gave.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let state = Self(Arc::new(Archive::of_kind("state", bytes)?));
        state.header().map(|_| state)
    }

    /// Writes a state's file. An older file of that name stays whole until the new one is.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        io::write_atomically(path.as_ref(), &self.to_bytes()?)
    }

    /// The contents of its file, which is in the safetensors format.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.0.to_bytes()
    }

    fn header(&self) -> Result<Header> {
        let text = self.0.metadata.get("state").ok_or_else(|| Error::input("this is not a saved state"))?;
        serde_json::from_str(text).map_err(|cause| Error::input(format!("the state is damaged: {cause}")))
    }
}

impl Simulation {
    /// The state after the steps so far. On the GPU this waits for them.
    pub fn save(&mut self) -> Result<State> {
        self.read_at_once(Need::All, |own| own.save_host().and_then(|on_host| own.save_buffers(on_host)))
    }

    /// Goes back to a saved state, or else fails and changes nothing. Submit recorded steps first.
    ///
    /// On the GPU the run then goes on bit for bit, and on the CPU within the solver's tolerance.
    pub fn restore(&mut self, state: &State) -> Result<()> {
        let (saved, own) = (state.header()?, self.header());
        if saved.backend != own.backend {
            return Err(Error::input(format!("the state is from the {} backend, and this is not", saved.backend)));
        }
        if saved.bodies != own.bodies || saved.joined != own.joined {
            return Err(Error::input(
                "the state is of other bodies, instances, methods, models or contact between them",
            ));
        }
        self.keep(Way::Check(&state.0), [true; 2]).and_then(|()| self.keep(Way::Restore(&state.0), [true; 2]))?;
        let [last, next] = saved.overrides;
        (self.now, self.overrides) = (Moment::new(&self.world, saved.steps, saved.time, last), next);
        self.bodies.iter_mut().try_for_each(|body| body.skin.refresh())
    }

    /// Goes back to the start, and forgets what the program has set. Submit recorded steps first.
    pub fn reset(&mut self) -> Result<()> {
        self.restore(&self.start.clone())
    }

    /// The state before the first step, for which nothing is read from the GPU.
    pub(super) fn first_state(&mut self) -> Result<State> {
        let mirrors = self.all_buffers().iter().map(|(buffers, [_, kept])| buffers.first_mirror(kept)).collect();
        self.mirrored(mirrors, |own| own.save_host().and_then(|on_host| own.save_buffers(on_host)))
    }

    pub(super) fn save_host(&mut self) -> Result<Archive> {
        let mut archive = Archive::default();
        archive.metadata.insert("state".into(), serde_json::json!(self.header()).to_string());
        self.keep(Way::Save(&mut archive), [true, false]).map(|()| archive)
    }

    pub(super) fn save_buffers(&mut self, mut archive: Archive) -> Result<State> {
        self.keep(Way::Save(&mut archive), [false, true]).map(|()| State(Arc::new(archive)))
    }

    fn keep(&mut self, way: Way, [on_host, in_buffers]: [bool; 2]) -> Result<()> {
        let mut keeper = Keeper::new(way);
        for (id, &(body, member)) in self.places.iter().enumerate() {
            let stepper = self.bodies[body].stepper(member);
            let [_, names] = stepper.kept_buffers();
            keeper.prefix = format!("{id}.");
            if on_host {
                stepper.keep(&mut keeper);
            }
            stepper.buffers().filter(|_| in_buffers).into_iter().for_each(|buffers| keeper.buffers(buffers, &names));
        }
        if let Some((joint, _)) = &mut self.joint {
            let [_, names] = joint.kept_buffers();
            keeper.prefix = "joint.".into();
            if on_host {
                joint.keep(&mut keeper);
            }
            joint.buffers().filter(|_| in_buffers).into_iter().for_each(|buffers| keeper.buffers(buffers, &names));
        }
        keeper.outcome
    }

    fn header(&self) -> Header {
        let body = |(body, offsets): (&super::Body, &Vec<_>)| {
            let hashes = body.solid.fingerprint.parts().map(|part| part.2).join(" ");
            (body.method.to_owned(), offsets.len(), body.model.iter().fold(hashes, |all, model| all + " " + &model.1))
        };
        Header {
            backend: if self.backend.gpu().is_some() { "GPU" } else { "CPU" }.into(),
            bodies: self.bodies.iter().zip(&self.world.offsets).map(body).collect(),
            joined: self.joint.as_ref().and_then(|joint| joint.1.pieces.last()).map(|piece| piece.vertices.end),
            steps: self.now.steps,
            time: self.now.time,
            overrides: [self.now.overrides.clone(), self.overrides.clone()],
        }
    }
}
