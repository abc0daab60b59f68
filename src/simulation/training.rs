//! Trains a model, with samples that survive a kill and can be spread over machines.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::Model;
use crate::io::{self, Archive, MODEL_VERSION};
use crate::methods::{self, Method};
use crate::reduce::{Job, Progress, poked_everywhere};
use crate::scene::{Integrator, Training};
use crate::solver::joint::lift_apart;
use crate::world::{Solid, World};
use crate::{Error, Result, Scene};

/// Training runs are as long as the scene's, within these numbers of steps, and always reach its last key.
const RUN_STEPS: [usize; 2] = [20, 500];

/// Trains the model of one body. It runs on the CPU, but for the fitting of networks on a hardware GPU.
///
/// ```no_run
/// let scene = supple::Scene::load("bridge.toml")?;
/// let model = supple::Trainer::new(&scene, 0)?.train()?;
/// println!("held-out error: {:.1} %", 100.0 * model.held_out_error());
/// model.save("bridge.safetensors")?;
/// # Ok::<(), supple::Error>(())
/// ```
#[must_use]
pub struct Trainer<'a> {
    world: World,
    interactions: Vec<World>,
    settings: &'a Training,
    method: &'static Method,
    samples: Option<PathBuf>,
    progress: &'a (dyn Fn(Progress) + Sync),
}

impl<'a> Trainer<'a> {
    /// For the scene's body of index `body`, by its `method`, or by `pca` if it names none.
    pub fn new(scene: &'a Scene, body: usize) -> Result<Self> {
        let world = World::new(scene)?;
        let wanted =
            scene.body.get(body).ok_or_else(|| scene.blame(Error::input(format!("there is no body {}", body + 1))))?;
        let method = Method::named(wanted.method.as_deref().unwrap_or("pca")).map_err(|error| scene.blame(error))?;
        Self::of(scene, &world, body, method).map_err(|error| scene.blame(error))
    }

    pub(super) fn of(scene: &'a Scene, world: &World, body: usize, method: &'static Method) -> Result<Self> {
        let solid = &world.bodies[body];
        let settings = &scene.body[body].train;
        method.check_body(solid)?;
        let interaction = |path: &PathBuf| {
            let other = World::new(&Scene::load(scene.locate(path))?)?;
            let is_same = |body: &Arc<Solid>| {
                body.fingerprint.parts() == solid.fingerprint.parts()
                    && (body.rotation, body.centre) == (solid.rotation, solid.centre)
            };
            let different =
                || Error::input(format!("{} has no body of this mesh, material, pins and place", path.display()));
            Ok(for_training(&other, other.bodies.iter().position(is_same).ok_or_else(different)?))
        };
        let interactions = settings.interactions.iter().map(interaction).collect::<Result<_>>();
        let mut interactions: Vec<World> = interactions.map_err(|error| error.at("train.interactions"))?;
        let world = for_training(world, body);
        if interactions.is_empty() && method.trainer.as_ref().is_some_and(|steps| steps.pokes_everywhere) {
            interactions = poked_everywhere(&world, settings)?;
        }
        Ok(Self { world, interactions, settings, method, samples: None, progress: &|_| () })
    }

    /// Keeps each finished sample in `folder`, and takes those that are already there.
    pub fn samples(self, folder: impl Into<PathBuf>) -> Self {
        Self { samples: Some(folder.into()), ..self }
    }

    /// Is told how the training is going, from any thread.
    pub fn progress(self, progress: &'a (dyn Fn(Progress) + Sync)) -> Self {
        Self { progress, ..self }
    }

    /// Makes the samples that are missing, and fits the model. The same scene gives the same model. Its
    /// [warnings](Model::warnings) are logged.
    pub fn train(&self) -> Result<Model> {
        let steps = self.steps()?;
        let job = self.job();
        (steps.samples)(&job)?;
        if steps.is_neural {
            crate::nn::check_available()?;
        }
        let samples = self.gather(&job, 0, 1)?;
        let model = Model::new((steps.fit)(&job, samples)?, self.method, job.body(), self.settings);
        for warning in model.warnings() {
            log::warn!("{}: {warning}", job.body().name);
        }
        Ok(model)
    }

    /// Makes only share `index` of `count`, from zero, into the folder of [`Trainer::samples`]. Returns their number.
    pub fn shard(&self, index: usize, count: usize) -> Result<usize> {
        if index >= count || self.samples.is_none() {
            return Err(Error::input("a shard needs an index below its count, and a folder for its samples"));
        }
        Ok(self.gather(&self.job(), index, count)?.len())
    }

    /// Deletes this training's samples, and their folder if nothing else is in it. What cannot be deleted stays.
    pub fn remove_samples(&self) {
        if let (Some(folder), Ok(steps)) = (&self.samples, self.steps()) {
            let digest = self.sample_digest();
            (0..(steps.samples)(&self.job()).unwrap_or(0))
                .for_each(|i| drop(std::fs::remove_file(sample_path(folder, &digest, i))));
            let _ = std::fs::remove_dir(folder);
        }
    }

    /// A name for everything that the model depends on.
    pub(super) fn digest(&self) -> String {
        if self.method.needs_no_runs() {
            return self.named_for(&self.world.bodies[0].fingerprint.parts().map(|(_, _, hash)| hash));
        }
        self.digest_with(self.settings)
    }

    /// A name for everything that samples depend on. They outlast a change to how they are fitted.
    fn sample_digest(&self) -> String {
        let Training { seed, states, pokes, depth, radii, external, beams, tilt, internal, .. } = *self.settings;
        self.digest_with(&(seed, states, pokes, depth, radii, external == Some(0), beams, tilt, internal.is_none()))
    }

    fn digest_with(&self, settings: &dyn std::fmt::Debug) -> String {
        let scenes: Vec<String> = [&self.world].into_iter().chain(&self.interactions).map(World::describe).collect();
        self.named_for(&format_args!("{settings:?} {scenes:?}"))
    }

    fn named_for(&self, facts: &dyn std::fmt::Debug) -> String {
        let release = (env!("CARGO_PKG_VERSION"), MODEL_VERSION);
        format!("{}-{}", self.method.name, io::hash_bytes(format!("{release:?} {facts:?}").bytes()))
    }

    fn steps(&self) -> Result<&'static methods::Trainer> {
        self.method
            .trainer
            .as_ref()
            .ok_or_else(|| Error::input(format!("`{}` has no model to train", self.method.name)))
    }

    fn job(&self) -> Job<'_> {
        Job {
            world: self.world.clone(),
            interactions: &self.interactions,
            settings: self.settings,
            progress: self.progress,
        }
    }

    /// Share `first` of `stride` of the samples.
    fn gather(&self, job: &Job, first: usize, stride: usize) -> Result<Vec<Archive>> {
        let (steps, digest, done) = (self.steps()?, self.sample_digest(), AtomicUsize::new(0));
        let indices: Vec<usize> = (first..(steps.samples)(job)?).step_by(stride).collect();
        if let Some(folder) = &self.samples {
            std::fs::create_dir_all(folder).map_err(|cause| Error::write(folder, cause))?;
        }
        let sample = |index: usize| {
            let make = || (steps.sample)(job, index);
            let Some(folder) = &self.samples else { return make() };
            let path = sample_path(folder, &digest, index);
            io::read_bytes(&path).and_then(|bytes| Archive::from_bytes(&bytes)).or_else(|_| {
                let made = make()?;
                io::write_atomically(&path, &made.to_bytes()?).map(|()| made)
            })
        };
        let report = |done: usize| job.report("solving in full order", done, indices.len());
        if !self.method.needs_no_runs() {
            report(0);
        }
        let counted = |&index: &usize| sample(index).inspect(|_| report(done.fetch_add(1, Ordering::Relaxed) + 1));
        indices.par_iter().with_max_len(1).map(counted).collect()
    }
}

/// The scene with one body, and runs of a length to learn from.
fn for_training(world: &World, body: usize) -> World {
    let mut world = world.alone(body);
    if !world.free.is_empty() {
        // If they cannot be parted, the first run tells.
        let _ = lift_apart(&mut world);
    }
    if world.integrator != Integrator::Static {
        let keyed = (world.last_key() / world.dt) as usize;
        world.steps = world.steps.clamp(RUN_STEPS[0], RUN_STEPS[1].max(keyed));
    }
    // The scene's budget is meant for the reduced model, not for the runs that it is measured against.
    World { solver: Default::default(), ..world }
}

fn sample_path(folder: &Path, digest: &str, index: usize) -> PathBuf {
    folder.join(format!("{digest}-{index}.safetensors"))
}
