//! Ways to run a scene and to measure it.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use glam::DVec3;
use supple::{Backend, Gpu, Model, Scene, Simulation};

/// A device that one test has to itself, and then hands on. A driver may compile only one kernel at a time on each.
struct Lease(Gpu);

static IDLE: Mutex<Vec<Gpu>> = Mutex::new(Vec::new());

impl Drop for Lease {
    fn drop(&mut self) {
        IDLE.lock().unwrap().push(self.0.clone());
    }
}

/// With no adapter it fails.
pub(crate) fn gpu() -> Backend {
    thread_local!(static OWN: Lease = {
        let idle = IDLE.lock().unwrap().pop();
        Lease(idle.unwrap_or_else(|| Gpu::new().expect("GPU tests need an adapter; tests/run installs one")))
    });
    OWN.with(|own| Backend::Gpu(own.0.clone()))
}

pub(crate) fn backends() -> [Backend; 2] {
    [Backend::Cpu, gpu()]
}

pub(crate) fn corpus_folder() -> PathBuf {
    std::env::var_os("SUPPLE_CORPUS").expect("SUPPLE_CORPUS is not set").into()
}

pub(crate) fn scene(text: &str) -> Scene {
    Scene::from_toml(text).unwrap()
}

/// The estimate of the error changes no motion and compiles many kernels, so a test has it only if its scene asks.
pub(crate) fn unwatched(scene: &Scene) -> Scene {
    let mut scene = scene.clone();
    scene.solver.estimate_every.get_or_insert(0);
    scene
}

pub(crate) fn start(scene: &Scene, backend: &Backend) -> Simulation {
    Simulation::builder(&unwatched(scene), backend.clone()).cache(None).build().unwrap()
}

pub(crate) fn start_with(scene: &Scene, model: &Model, backend: &Backend) -> Simulation {
    Simulation::builder(&unwatched(scene), backend.clone()).model(0, model).build().unwrap()
}

pub(crate) fn train(scene: &Scene) -> Model {
    supple::Trainer::new(scene, 0).unwrap().train().unwrap()
}

pub(crate) fn advance(simulation: &mut Simulation, steps: usize) {
    (0..steps).for_each(|_| simulation.step().unwrap());
}

/// Of the first body.
pub(crate) fn positions(simulation: &mut Simulation) -> Vec<DVec3> {
    let body = simulation.bodies().next().unwrap();
    simulation.positions(body).unwrap().into_iter().map(DVec3::from).collect()
}

/// The mean of a vector at each vertex of the first body, by its lumped mass at even density.
pub(crate) fn mean(simulation: &Simulation, vectors: &[DVec3]) -> DVec3 {
    let mesh = simulation.stage(1).bodies[0].mesh.clone();
    let weighted = |cell: &[u32]| {
        let edge = |k: usize| {
            cell.get(k).map_or(DVec3::Z, |&v| {
                DVec3::from(mesh.vertices()[v as usize]) - DVec3::from(mesh.vertices()[cell[0] as usize])
            })
        };
        let volume = edge(1).cross(edge(2)).dot(edge(3)) / if cell.len() == 4 { 6.0 } else { 2.0 };
        cell.iter().map(|&v| vectors[v as usize]).sum::<DVec3>() * volume / cell.len() as f64
    };
    mesh.cells().map(weighted).sum::<DVec3>() / mesh.volume()
}

pub(crate) fn centre(simulation: &mut Simulation) -> DVec3 {
    let positions = positions(simulation);
    mean(simulation, &positions)
}

pub(crate) fn velocity(simulation: &mut Simulation) -> DVec3 {
    let body = simulation.bodies().next().unwrap();
    let velocities: Vec<_> = simulation.velocities(body).unwrap().into_iter().map(DVec3::from).collect();
    mean(simulation, &velocities)
}

/// The rest frame and one after each step, every one of which must converge.
pub(crate) fn frames(mut simulation: Simulation, steps: usize) -> Vec<Vec<DVec3>> {
    let mut frames = vec![positions(&mut simulation)];
    for _ in 0..steps {
        simulation.step().unwrap();
        frames.push(positions(&mut simulation));
    }
    let statistics = simulation.statistics().unwrap();
    assert_eq!(
        (statistics.unconverged_steps, statistics.blocked_steps),
        (0, 0),
        "on {:?}",
        simulation.backend().gpu().map(Gpu::adapter)
    );
    frames
}

/// `‖x − truth‖ / ‖truth − rest‖` over all frames, of which the first is at rest.
pub(crate) fn error(frames: &[Vec<DVec3>], truth: &[Vec<DVec3>]) -> f64 {
    let squared = |a: &[DVec3], b: &[DVec3]| a.iter().zip(b).map(|(a, b)| a.distance_squared(*b)).sum::<f64>();
    let miss: f64 = frames.iter().zip(truth).map(|(frame, truth)| squared(frame, truth)).sum();
    (miss / truth.iter().map(|frame| squared(frame, &truth[0])).sum::<f64>()).sqrt()
}

/// The force and torque on the collider, pin or spring of this name.
pub(crate) fn reaction(simulation: &mut Simulation, name: &str) -> [DVec3; 2] {
    let found = simulation.reactions().unwrap().into_iter().find(|reaction| reaction.name == name).unwrap();
    [found.force.into(), found.torque.into()]
}

#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "{found} is not within {share} of {expected}");
}

/// The header and the numbers of a float64 `.npy` file.
pub(crate) fn read_npy(path: &Path) -> (String, Vec<f64>) {
    let bytes = std::fs::read(path).unwrap();
    let end = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
    (String::from_utf8_lossy(&bytes[10..end]).into_owned(), bytemuck::pod_collect_to_vec(&bytes[end..]))
}

/// A scene of `fixtures/`.
pub(crate) fn shipped(name: &str) -> Scene {
    Scene::load(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("fixtures/scenes/{name}.toml"))).unwrap()
}

pub(crate) fn with_method(scene: &Scene, method: &str) -> Scene {
    let mut scene = scene.clone();
    scene.body[0].method = Some(method.into());
    scene.body[0].model = None;
    scene
}

pub(crate) fn run(scene: &Scene, backend: &Backend, steps: usize) -> Vec<Vec<DVec3>> {
    frames(start(scene, backend), steps)
}

pub(crate) fn formats_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/formats")
}

/// Whether to take runs that are slow on a software adapter to their end.
pub(crate) fn soaks() -> bool {
    std::env::var_os("SUPPLE_SOAK").is_some()
}

/// The small scene under a method, with its model of a `format` if it needs one.
pub(crate) fn small_scene(method: &str, format: u32) -> Scene {
    let mut scene = with_method(&Scene::load(formats_folder().join("scene.toml")).unwrap(), method);
    let needs_model = !["full", "auto"].contains(&method);
    scene.body[0].model = needs_model.then(|| format!("{format}/{method}.safetensors").into());
    scene
}

/// That under each method in format 1, by the method's name; and then under two whose dents format 2 has changed. In 2D
/// `contact-field` has every stage that `corrected` has.
pub(crate) fn small_scenes() -> impl Iterator<Item = (&'static str, Scene)> {
    let dented = [("dented-contact-field", "contact-field"), ("dented-enriched", "enriched")];
    let first = supple::method_names().into_iter().map(|method| (method, small_scene(method, 1)));
    first.chain(dented.map(|(name, method)| (name, small_scene(method, 2))))
}

/// Of every body, one after another.
pub(crate) fn all_positions(simulation: &mut Simulation) -> Vec<Vec<DVec3>> {
    let bodies = simulation.frame(false).unwrap().bodies.into_iter();
    bodies.map(|body| body.positions.into_iter().map(DVec3::from).collect()).collect()
}

/// The message with which a scene is refused.
pub(crate) fn refusal(text: &str) -> String {
    let built = Scene::from_toml(text).and_then(|scene| Simulation::builder(&scene, Backend::Cpu).cache(None).build());
    built.expect_err(text).to_string()
}
