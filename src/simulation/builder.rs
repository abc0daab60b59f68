//! Makes a simulation from a scene.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::energy::Ledger;
use super::intrusions::Intrusions;
use super::skin::Skin;
use super::{Body, Model, Moment, Simulation, Trainer, cache, stiffness};
use crate::gpu::Gpu;
use crate::io::Archive;
use crate::methods::{Method, Serves, joining_names};
use crate::reduce::Progress;
use crate::solver::Problem;
use crate::solver::divergence::Guard;
use crate::solver::joint;
use crate::world::World;
use crate::{Error, Result, Scene};

/// Where the steps run.
#[derive(Clone, Debug)]
pub enum Backend {
    /// Double precision on the host: the reference, and what runs where there is no GPU.
    Cpu,
    /// Single precision in WGSL kernels.
    Gpu(Gpu),
}

impl Backend {
    /// A hardware GPU if there is one, else the CPU, which is faster than a software adapter.
    ///
    /// If a kernel does not compile on that GPU, the simulation is built on the CPU, with a warning in the log.
    /// [`Simulation::backend`] tells which it has. In a browser this is the CPU: use [`Gpu::request`].
    pub fn auto() -> Self {
        Gpu::hardware().map_or(Self::Cpu, |gpu| Self::Gpu(gpu.with_fallback()))
    }

    /// The device, unless this is the CPU.
    pub fn gpu(&self) -> Option<&Gpu> {
        match self {
            Self::Cpu => None,
            Self::Gpu(gpu) => Some(gpu),
        }
    }
}

/// The choices for a new [`Simulation`].
#[must_use]
pub struct Builder<'a> {
    scene: &'a Scene,
    backend: Backend,
    models: HashMap<usize, &'a Model>,
    cache: Option<PathBuf>,
    instances: Option<usize>,
    is_realigned: bool,
    checks_stiffness: bool,
    progress: &'a (dyn Fn(Progress) + Sync),
}

impl<'a> Builder<'a> {
    pub(super) fn new(scene: &'a Scene, backend: Backend) -> Self {
        Self {
            scene,
            backend,
            models: HashMap::new(),
            cache: cache::default_folder(),
            instances: None,
            is_realigned: false,
            checks_stiffness: false,
            progress: &|_| (),
        }
    }

    /// Gives the scene's body of index `body` a model, in place of the file that it names.
    pub fn model(mut self, body: usize, model: &'a Model) -> Self {
        self.models.insert(body, model);
        self
    }

    /// The folder in which models that had to be trained are kept, or `None` to keep none. By default it is
    /// `SUPPLE_CACHE`, or else `supple` in the user's cache folder. In a browser it is in memory.
    pub fn cache(self, folder: Option<PathBuf>) -> Self {
        Self { cache: folder, ..self }
    }

    /// Gives every body so many instances in place of the scene's, all where the body is. Each is then a copy of the whole
    /// scene, as learning and sweeps of a parameter want.
    pub fn instances(self, count: usize) -> Self {
        Self { instances: Some(count), ..self }
    }

    /// Prepares `modal` and `pca` bodies for [`Simulation::realign`]. They then keep their state at every vertex.
    pub fn realignable(self) -> Self {
        Self { is_realigned: true, ..self }
    }

    /// Estimates each body's [`stiffness_factor`](super::BodyInfo::stiffness_factor), and warns above 1.3. That takes
    /// about a second for 40,000 cells, so it is kept in the [cache](Self::cache).
    pub fn check_stiffness(self) -> Self {
        Self { checks_stiffness: true, ..self }
    }

    /// Is told how a training is going, from any thread.
    pub fn progress(self, progress: &'a (dyn Fn(Progress) + Sync)) -> Self {
        Self { progress, ..self }
    }

    /// Reads the scene's files, trains what is missing, and prepares the solvers.
    pub fn build(mut self) -> Result<Simulation> {
        let Some(gpu) = self.backend.gpu().filter(|gpu| gpu.has_fallback()).map(Gpu::with_fallback) else {
            return self.build_on_backend();
        };
        self.backend = Backend::Gpu(gpu.clone());
        self.build_on_backend().or_else(|error| {
            let refusal = gpu.refusal().ok_or(error)?;
            log::warn!("using the CPU backend, since on {} {refusal}", gpu.adapter());
            self.backend = Backend::Cpu;
            self.build_on_backend()
        })
    }

    fn build_on_backend(&self) -> Result<Simulation> {
        static BUILT: AtomicU64 = AtomicU64::new(0);
        let mut whole = World::new(&self.scene_for_models())?;
        if let Some(count) = self.instances {
            whole.stack_instances(count).map_err(|error| self.scene.blame(error))?;
        }
        let mut world = whole.clone().without_exact_grids();
        if let Some(index) = self.models.keys().find(|&&index| index >= world.bodies.len()) {
            return Err(Error::input(format!(
                "a model was given for body index {index}, which the scene does not have"
            )));
        }
        let surfaces = world.joining_cause().map(|_| joint::lift_apart(&mut world).map(Arc::new));
        let surfaces = surfaces.transpose().map_err(|error| self.scene.blame(error))?;
        let problem = |i: usize| {
            let own = Problem { is_realigned: self.is_realigned, ..Problem::new(&world, i) };
            surfaces.iter().fold(own, |own, surfaces| surfaces.joined(own))
        };
        let problems: Vec<_> = (0..world.bodies.len()).map(problem).collect();
        let body = |i: usize| {
            self.body(&whole, i, &problems[i]).map_err(|error| self.scene.blame(error.at(&world.bodies[i].name)))
        };
        let mut bodies: Vec<Body> = (0..world.bodies.len()).map(body).collect::<Result<_>>()?;
        let problems: Vec<_> = bodies.iter().map(|body| body.problem.clone()).collect();
        let mut steppers: Vec<_> = bodies.iter_mut().map(|body| body.stepper(0)).collect();
        let join =
            |surfaces| Ok((joint::start((&world, &surfaces), &problems, &mut steppers, self.backend.gpu())?, surfaces));
        let joint = surfaces.map(join).transpose().map_err(|error: Error| self.scene.blame(error))?;
        let places =
            world.offsets.iter().enumerate().flat_map(|(i, all)| (0..all.len()).map(move |member| (i, member)));
        let now = Moment::new(&world, 0, 0.0, Default::default());
        let mut simulation = Simulation {
            bodies,
            joint,
            places: places.collect(),
            ledger: Ledger::new(&now),
            now,
            world,
            backend: self.backend.clone(),
            recorder: Default::default(),
            overrides: Default::default(),
            has_looked: true,
            is_within_step: false,
            start: Default::default(),
            serial: BUILT.fetch_add(1, Ordering::Relaxed),
        };
        simulation.start_estimates();
        simulation.start = simulation.first_state()?;
        Ok(simulation)
    }

    /// See [`Scene::keep_meshes_of_models`].
    fn scene_for_models(&self) -> Scene {
        let mut scene = self.scene.clone();
        for (index, body) in scene.body.iter_mut().enumerate() {
            if self.instances.is_some() {
                body.instances = None;
            }
            if let Some(model) = self.models.get(&index) {
                body.model = None;
                model.keep_mesh(body);
            }
        }
        scene.keep_meshes_of_models();
        scene
    }

    fn body(&self, world: &World, index: usize, problem: &Problem) -> Result<Body> {
        let (wanted, solid) = (&self.scene.body[index], &world.bodies[index]);
        let named = wanted.method.as_deref().map(Method::named).transpose()?;
        let check_joins = |method: &Method| match world.joining_cause().filter(|_| !method.joins) {
            Some(cause) => Err(Error::input(format!(
                "`{}` cannot be solved with other bodies, which {cause} needs; these can: {}",
                method.name,
                joining_names().join(", ")
            ))),
            None => Ok(()),
        };
        named.map_or(Ok(()), check_joins)?;
        named.map_or(Ok(()), |method| method.check_body(solid))?;
        let intrusions = Intrusions::new(world, index, problem)?;
        let file = wanted.model.as_ref().map(|path| self.scene.locate(path));
        let blame = |error: Error| file.iter().fold(error, |error, path| error.at(path.display()));
        let model = match (self.models.get(&index), &file, named) {
            (_, _, Some(Method { trainer: None, .. }))
            | (None, None, None | Some(Method { serves: Serves::AnyBody, .. })) => None,
            (Some(&model), _, _) => Some(model.clone()),
            (None, Some(path), _) => Some(Model::load(path)?),
            (None, None, Some(method)) => {
                let trainer = Trainer::of(self.scene, world, index, method)?.progress(self.progress);
                Some(cache::find_or_train(self.cache.as_deref(), trainer)?)
            }
        };
        let method = match &model {
            Some(model) => model.check(solid, named).map_err(blame)?,
            None => named.map_or_else(|| Method::named("full"), Ok)?,
        };
        check_joins(method)?;
        method.check_body(solid)?;

        let estimate = self.checks_stiffness.then(|| stiffness::find_or_estimate(self.cache.as_deref(), solid));
        let stiffness_factor = estimate.transpose()?.flatten();
        let mut notes = solid.warnings.clone();
        notes.extend(stiffness_factor.and_then(|factor| stiffness::warning(factor, method.name)));

        let problem = &method.adapt(problem.clone());
        let nothing = Archive::default();
        let arrays = model.as_ref().map_or(&nothing, Model::archive);
        let start = || (method.start)(problem, arrays, self.backend.gpu()).map_err(blame);
        let mut steppers = vec![start()?];
        while self.backend.gpu().is_none() && steppers.len() < problem.members {
            steppers.push(steppers[0].twin().map_or_else(start, Ok)?);
        }
        Ok(Body {
            skin: Skin::new(solid, &world.offsets[index], steppers[0].buffers())?,
            guard: Guard::new(world, index, problem, steppers[0].buffers())?,
            live: Default::default(),
            solid: solid.clone(),
            steppers,
            problem: problem.clone(),
            intrusions,
            method,
            checksum: model.as_ref().filter(|_| !method.needs_no_runs()).map(|_| arrays.checksum()),
            model,
            estimator: None,
            notes,
            stiffness_factor,
            launcher: None,
            pin_weights: None,
            roller_shifts: Vec::new(),
        })
    }
}
