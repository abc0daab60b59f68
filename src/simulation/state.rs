//! Saves, restores and resets the state.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::energy::Ledger;
use super::readback::{Need, Readback};
use super::{Moment, Overrides, Simulation};
use crate::io::{self, Archive, STATE_VERSION};
use crate::solver::{JOINT_PREFIX, Saved, Saving, body_prefix, is_optional, lacks};
use crate::{Error, Result};

/// All that changes as a [`Simulation`] runs, with what a program has set. Clones share the data.
///
/// It serves the same bodies and models on either backend.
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
pub struct State(pub(super) Arc<Archive>);

const GPU: &str = "GPU";

/// Which of a body's instances have arrays in a state. At the start all are alike, and the first stands for them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Instances {
    All,
    First,
}

/// What is not in arrays.
#[derive(Deserialize, Serialize)]
struct Header {
    /// The one that saved it. Only format 1 depends on that.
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
    /// The state after the steps so far. On the GPU this waits for them. Fails if a body has diverged.
    pub fn save(&mut self) -> Result<State> {
        self.read_at_once(Need::All, self.state_reader())
    }

    /// Records a copy of what [`Simulation::save`] reads.
    pub fn request_state(&mut self, encoder: &mut wgpu::CommandEncoder) -> Result<Readback<State>> {
        self.request(encoder, Need::All, Box::new(self.state_reader()))
    }

    /// Reads a state whose header is as it is now, and not as it will be when the rest arrives.
    pub(super) fn state_reader(&self) -> impl FnOnce(&mut Self) -> Result<State> + use<> {
        let header = self.header();
        move |simulation| simulation.state_with(&header, Instances::All)
    }

    /// Goes back to a saved state, or else fails and changes nothing. Submit recorded steps first.
    ///
    /// A run that was saved on the same GPU then goes on bit for bit, and any other within the solver's tolerance.
    pub fn restore(&mut self, state: &State) -> Result<()> {
        let saved = state.header()?;
        let own = self.header();
        if saved.bodies != own.bodies || saved.joined != own.joined {
            let is_meshed_anew = state.0.version == 1 && self.bodies.iter().any(|body| body.solid.embedding.is_some());
            let hint = if is_meshed_anew { "; a surface in a state of format 1 may need `refine = false`" } else { "" };
            return Err(Error::input(format!(
                "the state is of other bodies, instances, methods, models or contact between them{hint}"
            )));
        }
        let migrated = (state.0.version < STATE_VERSION).then(|| self.migrated(&state.0, saved.backend == GPU));
        let migrated = migrated.transpose()?;
        let arrays = migrated.as_ref().unwrap_or(&state.0);
        self.check_arrays(arrays)?;
        self.go_to(saved, arrays, Instances::All)
    }

    /// Goes back to the start, and forgets what the program has set, but for the [starts](Self::set_starts) and the
    /// factors of instances. Submit recorded steps first.
    pub fn reset(&mut self) -> Result<()> {
        let start = self.start.clone();
        let kept = self.overrides.after_reset();
        let has_start = |&id: &usize| kept.of(id).is_some_and(|instance| instance.makeup.placement.is_some());
        let with_starts: Vec<usize> = (0..self.places.len()).filter(has_start).collect();
        self.go_to(Header { overrides: [kept.clone(), kept], ..start.header()? }, &start.0, Instances::First)?;
        if with_starts.is_empty() { Ok(()) } else { self.put_at_starts(&with_starts) }
    }

    /// The state before the first step, for which nothing is read from the GPU.
    pub(super) fn first_state(&mut self) -> Result<State> {
        let header = self.header();
        let mirrors = self.all_buffers().iter().map(|(buffers, [_, kept])| buffers.first_mirror(kept)).collect();
        self.mirrored(mirrors, |own| own.state_with(&header, Instances::First))
    }

    fn state_with(&mut self, header: &Header, instances: Instances) -> Result<State> {
        let mut archive = Archive::default();
        archive.version = STATE_VERSION;
        archive.metadata.insert("state".into(), serde_json::json!(header).to_string());
        for (id, &(body, member)) in self.places.iter().enumerate() {
            let state = &mut Saving { archive: &mut archive, prefix: body_prefix(id) };
            if instances == Instances::All || member == 0 {
                let (guard, stepper) = self.bodies[body].guarded(member);
                stepper.save(state)?;
                guard.save(member, stepper, state)?;
            }
            if let (Some(estimator), 0) = (&self.bodies[body].estimator, member) {
                estimator.save(state)?;
            }
        }
        if let Some((joint, _)) = &mut self.joint {
            joint.save(&mut Saving { archive: &mut archive, prefix: JOINT_PREFIX.into() })?;
        }
        Ok(State(Arc::new(archive)))
    }

    /// Fails unless each instance has every array that its body has at the start, in that size and finite.
    fn check_arrays(&self, arrays: &Archive) -> Result<()> {
        let shapes: HashMap<&str, &[usize]> = arrays.shapes().collect();
        let instances =
            self.places.iter().enumerate().map(|(id, &(_, member))| (body_prefix(id), body_prefix(id - member)));
        for (prefix, prefix_at_start) in instances.chain([(JOINT_PREFIX.into(), JOINT_PREFIX.into())]) {
            for (name, shape) in self.start.0.shapes().filter(|(name, _)| !is_optional(name)) {
                let Some(name) = name.strip_prefix(&prefix_at_start).map(|own| format!("{prefix}{own}")) else {
                    continue;
                };
                if shapes.get(name.as_str()) != Some(&shape) || arrays.rows::<f64>(&name, &shape[1..]).is_err() {
                    return Err(lacks(&name));
                }
            }
        }
        Ok(())
    }

    fn go_to(&mut self, header: Header, archive: &Archive, instances: Instances) -> Result<()> {
        if std::mem::take(&mut self.is_within_step) {
            self.recorder.abandon();
        }
        let [last_overrides, next_overrides] = header.overrides;
        let now = Moment::new(&self.world, header.steps, header.time, last_overrides);
        let saved = |prefix: String| Saved { archive, prefix, has_begun: header.steps > 0 };
        let saved_instance = |id: usize, member: usize| Saved {
            has_begun: now.steps_of(id) > 0,
            ..saved(body_prefix(if instances == Instances::All { id } else { id - member }))
        };
        for (id, &(body, member)) in self.places.iter().enumerate() {
            self.bodies[body].stepper(member).restore(&saved_instance(id, member))?;
        }
        if let Some((joint, _)) = &mut self.joint {
            joint.restore(&saved(JOINT_PREFIX.into()))?;
        }
        for (id, &(body, _)) in self.places.iter().enumerate().filter(|(_, (_, member))| *member == 0) {
            self.bodies[body].restore_estimate(&saved(body_prefix(id)))?;
        }
        for (id, &(body, member)) in self.places.iter().enumerate() {
            let (guard, stepper) = self.bodies[body].guarded(member);
            guard.restore(member, stepper, &saved_instance(id, member))?;
        }
        self.bodies.iter_mut().try_for_each(|body| body.guard.resume(|_| true))?;
        self.has_looked = true;
        self.now = now;
        self.overrides = next_overrides;
        self.ledger = Ledger::new(&self.now);
        self.bodies.iter_mut().for_each(|body| body.intrusions.rewind(header.steps));
        self.rewrite_outputs_on_gpu()
    }

    fn header(&self) -> Header {
        let body = |(body, offsets): (&super::Body, &Vec<_>)| {
            let hashes = body.solid.fingerprint.parts().map(|part| part.2).join(" ");
            (
                body.method.name.to_owned(),
                offsets.len(),
                body.checksum.iter().fold(hashes, |all, checksum| all + " " + checksum),
            )
        };
        Header {
            backend: if self.backend.gpu().is_some() { GPU } else { "CPU" }.into(),
            bodies: self.bodies.iter().zip(&self.world.offsets).map(body).collect(),
            joined: self.joint.as_ref().and_then(|joint| joint.1.pieces.last()).map(|piece| piece.vertices.end),
            steps: self.now.steps,
            time: self.now.time,
            overrides: [self.now.overrides.clone(), self.overrides.clone()],
        }
    }
}
