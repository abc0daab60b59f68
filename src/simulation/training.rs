//! Trains a model, with samples that survive a kill and can be spread over machines.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::Model;
use crate::io::{self, Archive, FORMAT_VERSION};
use crate::methods::{self, Method};
use crate::reduce::{Job, Progress};
use crate::scene::{self, Integrator, Training};
use crate::world::World;
use crate::{Error, Result, Scene};

/// Training runs are as long as the scene's, within these numbers of steps, and always reach its last key.
const RUN_STEPS: [usize; 2] = [20, 500];

/// Trains the model of one body. It always runs on the CPU.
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
        Ok(Self::of(world.alone(body), wanted, method))
    }

    pub(super) fn of(mut world: World, body: &'a scene::Body, method: &'static Method) -> Self {
        if world.integrator != Integrator::Static {
            let keyed = (world.last_key() / world.dt) as usize;
            world.steps = world.steps.clamp(RUN_STEPS[0], RUN_STEPS[1].max(keyed));
        }
        // The scene's budget is meant for the reduced model, not for the runs that it is measured against.
        world.solver = Default::default();
        Self { world, settings: &body.train, method, samples: None, progress: &|_| () }
    }

    /// Keeps each finished sample in `folder`, and takes those that are already there.
    pub fn samples(self, folder: impl Into<PathBuf>) -> Self {
        Self { samples: Some(folder.into()), ..self }
    }

    /// Is told how the training is going, from any thread.
    pub fn progress(self, progress: &'a (dyn Fn(Progress) + Sync)) -> Self {
        Self { progress, ..self }
    }

    /// Makes the samples that are missing, and fits the model. The same scene gives the same model.
    pub fn train(&self) -> Result<Model> {
        let (steps, job) = (self.steps()?, self.job());
        let samples = self.gather(&job, (0..(steps.samples)(&job)).collect())?;
        Ok(Model::new((steps.fit)(&job, samples)?, self.method, job.body(), self.settings))
    }

    /// Makes only share `index` of `count`, from zero, into the folder of [`Trainer::samples`]. Returns their number.
    pub fn shard(&self, index: usize, count: usize) -> Result<usize> {
        if index >= count || self.samples.is_none() {
            return Err(Error::input("a shard needs an index below its count, and a folder for its samples"));
        }
        let job = self.job();
        Ok(self.gather(&job, (index..(self.steps()?.samples)(&job)).step_by(count).collect())?.len())
    }

    /// Deletes this training's samples, and their folder if nothing else is in it. What cannot be deleted stays.
    pub fn remove_samples(&self) {
        if let (Some(folder), Ok(steps)) = (&self.samples, self.steps()) {
            let digest = self.digest();
            (0..(steps.samples)(&self.job())).for_each(|i| drop(std::fs::remove_file(sample_path(folder, &digest, i))));
            let _ = std::fs::remove_dir(folder);
        }
    }

    /// A name for everything that the model depends on.
    pub(super) fn digest(&self) -> String {
        let release = (env!("CARGO_PKG_VERSION"), FORMAT_VERSION);
        let text = format!("{release:?} {:?} {}", self.settings, self.world.describe());
        format!("{}-{}", self.method.name, io::hash_bytes(text.bytes()))
    }

    fn steps(&self) -> Result<&'static methods::Trainer> {
        self.method
            .trainer
            .as_ref()
            .ok_or_else(|| Error::input(format!("`{}` has no model to train", self.method.name)))
    }

    fn job(&self) -> Job<'a> {
        Job { world: self.world.clone(), settings: self.settings, progress: self.progress }
    }

    fn gather(&self, job: &Job, indices: Vec<usize>) -> Result<Vec<Archive>> {
        let (steps, digest, done) = (self.steps()?, self.digest(), AtomicUsize::new(0));
        if let Some(folder) = &self.samples {
            std::fs::create_dir_all(folder).map_err(|cause| Error::write(folder, cause))?;
        }
        let sample = |index: usize| {
            let Some(folder) = &self.samples else { return (steps.sample)(job, index) };
            let path = sample_path(folder, &digest, index);
            io::read_bytes(&path).and_then(|bytes| Archive::from_bytes(&bytes)).or_else(|_| {
                let sample = (steps.sample)(job, index)?;
                io::write_atomically(&path, &sample.to_bytes()?).map(|()| sample)
            })
        };
        let report = |done: usize| job.report("running full order", done, indices.len());
        report(0);
        let counted = |&index: &usize| sample(index).inspect(|_| report(done.fetch_add(1, Ordering::Relaxed) + 1));
        indices.par_iter().with_max_len(1).map(counted).collect()
    }
}

fn sample_path(folder: &Path, digest: &str, index: usize) -> PathBuf {
    folder.join(format!("{digest}-{index}.safetensors"))
}
