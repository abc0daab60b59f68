//! The arguments that several subcommands share: what to simulate, how, and where.

use std::path::{Path, PathBuf};

use crate::scene::{Instances, Units};
use crate::{Backend, Builder, Error, Gpu, Result, Scene, Simulation};
use clap::ValueEnum;

use crate::cli::console;
use crate::tools::{animated, bare, builder, demos, is_bare_mesh, load, steps_of_run, with_method};

#[derive(clap::Args)]
pub(crate) struct Subject {
    /// A scene (.toml), a mesh or surface file, or the name of a demo
    input: PathBuf,
    /// The method of every body, in place of the scene's
    #[arg(long, value_parser = crate::method_names())]
    method: Option<String>,
    /// Poke a bare mesh with a ball, and do not drop it
    #[arg(long)]
    poke: bool,
    /// Play this clip of a skinned glTF, by its name or its number from 0, and let the flesh jiggle
    #[arg(long, value_name = "NAME", conflicts_with = "poke")]
    animation: Option<String>,
    /// The units of a bare mesh and of its file's material: m, mm, cm, um, in or ft
    #[arg(long)]
    units: Option<Units>,
    /// The order of every body's cells, in place of the scene's: 1 for linear, 2 for quadratic
    #[arg(long, value_name = "N")]
    order: Option<usize>,
}

#[derive(clap::Args)]
pub(crate) struct Setup {
    #[command(flatten)]
    subject: Subject,
    /// The model of every body, in place of the scene's
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) extent: Extent,
}

#[derive(clap::Args)]
pub(crate) struct Extent {
    /// Where the steps run
    #[arg(long, value_enum, default_value = "auto")]
    backend: Choice,
    /// How many steps to take, in place of the scene's
    #[arg(long, value_name = "N")]
    pub(crate) steps: Option<usize>,
    /// Make each body a crowd of this many on a grid, in place of the scene's
    #[arg(long, value_name = "N")]
    instances: Option<usize>,
    /// Estimate a reduced body's error every so many steps, in place of the scene's setting; 0 for never
    #[arg(long, value_name = "N")]
    estimate_every: Option<usize>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Choice {
    /// A hardware GPU, else the CPU
    Auto,
    /// Any adapter, software too
    Gpu,
    /// The double-precision reference
    Cpu,
}

impl Subject {
    pub(crate) fn scene(&self) -> Result<Scene> {
        let units = self.units.unwrap_or_default();
        let mut scene = match (is_bare_mesh(&self.input), &self.animation) {
            (_, Some(clip)) => load_animated(&self.input, clip, units)?,
            (true, None) if self.poke => bare::poked(&self.input, units)?,
            (true, None) => bare::dropped(&self.input, units)?,
            (false, None) => load(&self.input)?,
        };
        let bare_flag = if self.poke { Some("--poke") } else { self.units.map(|_| "--units") };
        if let Some(flag) = bare_flag.filter(|_| !is_bare_mesh(&self.input)) {
            return Err(Error::Input(format!("`{flag}` needs a bare mesh, and {} is a scene", self.input.display())));
        }
        scene.body.iter_mut().for_each(|body| body.order = self.order.or(body.order));
        Ok(self.method.iter().fold(scene, |scene, method| with_method(&scene, method)))
    }
}

impl Setup {
    pub(crate) fn scene(&self) -> Result<Scene> {
        let mut scene = self.extent.applied_to(self.subject.scene()?);
        if let Some(model) = &self.model {
            if self.subject.method.as_deref() == Some("full") {
                return Err(Error::Input("`--method full` takes no `--model`".into()));
            }
            // The scene's paths are relative to its folder, and this one is not.
            let model = std::path::absolute(model).map_err(|cause| Error::Input(format!("--model: {cause}")))?;
            for body in &mut scene.body {
                (body.model, body.method) = (Some(model.clone()), self.subject.method.clone());
            }
        }
        Ok(scene)
    }
}

#[cfg(feature = "viewer")]
impl Setup {
    /// The same, but a bare mesh takes `auto` unless it was given a method or a model.
    pub(crate) fn scene_to_view(&self) -> Result<Scene> {
        let scene = self.scene()?;
        let is_open = is_bare_mesh(&self.subject.input) && self.subject.method.is_none() && self.model.is_none();
        Ok(if is_open { with_method(&scene, "auto") } else { scene })
    }

    /// The text of the scene.
    pub(crate) fn source(&self) -> Result<String> {
        let path = &self.subject.input;
        let text = if crate::tools::has_extension(path, "toml") {
            std::fs::read_to_string(path).ok()
        } else {
            demos::text(&path.to_string_lossy()).map(String::from)
        };
        text.ok_or_else(|| Error::Input("`--record` needs a demo, or a scene file in UTF-8".into()))
    }
}

impl Extent {
    #[cfg(feature = "viewer")]
    pub(crate) fn is_on_cpu(&self) -> bool {
        matches!(self.backend, Choice::Cpu)
    }

    /// Opens the backend, and says which it is.
    pub(crate) fn backend(&self) -> Result<Backend> {
        self.open(Backend::auto)
    }

    /// The same, but a GPU stays one even if a kernel does not compile, for results that all bear its name.
    pub(crate) fn backend_without_fallback(&self) -> Result<Backend> {
        self.open(|| Gpu::hardware().map_or(Backend::Cpu, Backend::Gpu))
    }

    fn open(&self, automatic: fn() -> Backend) -> Result<Backend> {
        let backend = match self.backend {
            Choice::Auto => automatic(),
            Choice::Gpu => Backend::Gpu(Gpu::new()?),
            Choice::Cpu => Backend::Cpu,
        };
        if matches!((self.backend, &backend), (Choice::Auto, Backend::Cpu)) {
            log::info!("no hardware GPU found: using the CPU backend");
        } else {
            log::info!("using {}", describe(&backend));
        }
        Ok(backend)
    }

    /// The scene with what the flags set in its place.
    pub(crate) fn applied_to(&self, mut scene: Scene) -> Scene {
        scene.solver.estimate_every = self.estimate_every.or(scene.solver.estimate_every);
        if let Some(count) = self.instances {
            scene.body.iter_mut().for_each(|body| body.instances = Some(Instances::Count(count)));
        }
        scene
    }

    pub(crate) fn steps(&self, scene: &Scene) -> usize {
        steps_of_run(scene, self.steps)
    }
}

pub(crate) fn describe(backend: &Backend) -> String {
    backend.gpu().map_or("the CPU backend".into(), |gpu| gpu.adapter().to_string())
}

/// The keys `backend` and `adapter` of a report, and then those of `more`.
pub(crate) fn on_backend(backend: &Backend, more: serde_json::Value) -> serde_json::Value {
    let (name, adapter) = backend.gpu().map_or(("cpu", "cpu"), |gpu| ("gpu", &gpu.adapter().name));
    let mut json = serde_json::json!({ "backend": name, "adapter": adapter });
    more.as_object().into_iter().flatten().for_each(|(key, value)| json[key] = value.clone());
    json
}

pub(crate) fn build(scene: &Scene, backend: &Backend) -> Result<Simulation> {
    build_as(scene, backend, |builder| builder)
}

/// With the choices that `choose` makes.
pub(crate) fn build_as(scene: &Scene, backend: &Backend, choose: fn(Builder) -> Builder) -> Result<Simulation> {
    let models = demos::models(scene)?;
    choose(builder(scene, backend, &models)).progress(&console::training).build()
}

/// A bare character, or a scene whose characters all take this `clip`.
pub(crate) fn load_animated(input: &Path, clip: &str, units: Units) -> Result<Scene> {
    if is_bare_mesh(input) { animated::animated(input, clip, units) } else { animated::with_clip(load(input)?, clip) }
}
