//! The arguments that several subcommands share: what to simulate, how, and where.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::ValueEnum;
use supple::io::{Geometry, read_geometry};
use supple::scene::{Body, Collider, ColliderShape, Instances, MeshSource};
use supple::{Backend, Error, Gpu, Result, Scene, Simulation};

use crate::console::{self, figure};
use crate::demos;

#[derive(clap::Args)]
pub(crate) struct Subject {
    /// A scene (.toml), a mesh or surface file, or the name of a demo
    input: PathBuf,
    /// The method of every body, in place of the scene's
    #[arg(long, value_parser = supple::method_names())]
    method: Option<String>,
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
        let scene = load(&self.input)?;
        Ok(self.method.iter().fold(scene, |scene, method| with_method(&scene, method)))
    }
}

impl Setup {
    pub(crate) fn scene(&self) -> Result<Scene> {
        let mut scene = self.extent.with_instances(self.subject.scene()?);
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
    /// The text of the scene.
    pub(crate) fn source(&self) -> Result<String> {
        let path = &self.subject.input;
        let text = if has_extension(path, "toml") {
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

    pub(crate) fn with_instances(&self, mut scene: Scene) -> Scene {
        if let Some(count) = self.instances {
            scene.body.iter_mut().for_each(|body| body.instances = Some(Instances::Count(count)));
        }
        scene
    }

    /// A static solve has one step at most.
    pub(crate) fn steps(&self, scene: &Scene) -> usize {
        let is_static = scene.integrator == supple::scene::Integrator::Static;
        self.steps.map_or(scene.run_length(), |steps| if is_static { steps.min(1) } else { steps })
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
    build_as(scene, backend, false)
}

pub(crate) fn build_as(scene: &Scene, backend: &Backend, is_realignable: bool) -> Result<Simulation> {
    let (builder, model) = (Simulation::builder(scene, backend.clone()), demos::model(scene).transpose()?);
    let builder = if is_realignable { builder.realignable() } else { builder };
    model
        .iter()
        .fold(builder, |builder, model| (0..scene.body.len()).fold(builder, |builder, i| builder.model(i, model)))
        .progress(&console::training)
        .build()
}

/// The scene with every body on `method`. A model for another method is left out.
pub(crate) fn with_method(scene: &Scene, method: &str) -> Scene {
    let mut scene = scene.clone();
    for body in &mut scene.body {
        if body.method.replace(method.to_owned()).is_some_and(|own| own != method) {
            body.model = None;
        }
    }
    scene
}

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

pub(crate) fn load(input: &Path) -> Result<Scene> {
    if !input.is_file() && input.extension().is_none() {
        let unknown = || {
            Error::Input(format!("{}: there is no such file, and the demos are {}", input.display(), demos::names()))
        };
        demos::find(&input.to_string_lossy()).ok_or_else(unknown)?
    } else if has_extension(input, "toml") {
        Scene::load(input)
    } else {
        dropped(input)
    }
}

/// A scene that drops a bare mesh on a floor. Time and stiffness scale with its size, so that any unit looks alike.
fn dropped(path: &Path) -> Result<Scene> {
    let (points, dimension, has_material, source) = match read_geometry(path)? {
        Geometry::Volume(mesh) => {
            (mesh.bounds().to_vec(), mesh.dimension(), mesh.has_materials(), MeshSource::Mesh(Arc::new(mesh)))
        }
        Geometry::Surface(surface) => (surface.vertices().to_vec(), 3, false, MeshSource::File(path.to_owned())),
    };
    let range =
        |axis: usize| points.iter().fold([f64::MAX, f64::MIN], |[low, high], p| [low.min(p[axis]), high.max(p[axis])]);
    let size = (0..3).map(range).map(|[low, high]| high - low).fold(0.0, f64::max);
    let rounded = |number: f64| format!("{number:.1e}").parse().unwrap_or(number);

    let (mut scene, mut body, mut floor) = (Scene::default(), Body::new(source), Collider::new(ColliderShape::Plane));
    body.name = path.file_stem().map(|stem| stem.to_string_lossy().into_owned());
    body.material.young = (!has_material).then(|| rounded(1e6 * size));
    let (height, friction) = (0.15 * size, 0.5);
    floor.position = Some([0.0, range(1)[0] - height, 0.0][..dimension].to_vec());
    (floor.name, floor.friction, scene.dt) = (Some("floor".into()), Some(friction), rounded(0.01 * size.sqrt()));
    let material = body.material.young.map_or("the file's material".into(), |young| {
        format!("material = {{ young = {young:e}, poisson = 0.4, density = 1000 }}")
    });
    log::info!(
        "{} is a bare mesh: dropping it {} m along -y onto a floor with friction = {friction}, dt = {}, steps = {} and {material}",
        path.display(),
        figure(height),
        scene.dt,
        scene.steps
    );
    (scene.body, scene.collider) = (vec![body], vec![floor]);
    Ok(scene)
}
