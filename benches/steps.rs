//! Full and reduced runs side by side on both backends: `cargo bench -- [FILTER]`.
//!
//! Criterion times whole runs. Before each scene's, one table gives the mean step, the speed-up and the errors.
//! With `SUPPLE_CORPUS` set, the bridge and the armadillo run too.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, Throughput};
use supple::{Backend, Gpu, Model, Result, Scene, Simulation, Trainer};

/// The runs that a mean is taken over.
const RUNS: usize = 3;

const ARMADILLO: &str = "
    gravity = [5, -8, 3]
    [[body]]
    mesh = 'armadillo_4k.node'
    material = { law = 'neo-hookean', young = 3e5, poisson = 0.45 }
    pin = [{ box = [[-2, 1.2, -2], [2, 2, 2]] }]
";

/// A toy that lies down on a floor.
const RESTING: &str = "
    [[collider]]
    shape = 'plane'
    friction = 0.5
    [[body]]
    mesh = { shape = 'figure', height = 0.5, cells = 6000 }
    material.young = 4e5
    damping.mass = 3
    rotate = [90, 0, 0]
    translate = [0, 0.12, 0]
";

/// One way to run a scene.
#[derive(Clone, Copy)]
struct Case<'a> {
    scene: &'a Scene,
    model: Option<&'a Model>,
    backend: &'a Backend,
    /// Steps that are not timed.
    skipped: usize,
}

impl Case<'_> {
    fn start(self) -> Result<Simulation> {
        // These time the methods alone.
        let mut scene = self.scene.clone();
        scene.solver.estimate_every = Some(0);
        let builder = Simulation::builder(&scene, self.backend.clone());
        let mut simulation = self.model.into_iter().fold(builder, |builder, model| builder.model(0, model)).build()?;
        // A driver may compile each kernel in its first dispatch, which would swamp a mean.
        if self.backend.gpu().is_some() {
            simulation.step()?;
            simulation.wait()?;
            simulation.reset()?;
        }
        (0..self.skipped).try_for_each(|_| simulation.step())?;
        // Reading sends the uploads that a reset has queued, and waits.
        simulation.statistics()?;
        Ok(simulation)
    }

    /// Of all the steps of a run, each with its wait.
    fn time(self) -> Result<Duration> {
        let mut simulation = self.start()?;
        let start = Instant::now();
        for _ in 0..self.scene.steps {
            simulation.step()?;
            simulation.wait()?;
        }
        Ok(start.elapsed())
    }

    /// Milliseconds a step, over several runs.
    fn mean(self) -> Result<f64> {
        let total = (0..RUNS).map(|_| self.time()).sum::<Result<Duration>>()?;
        Ok(1e3 * total.as_secs_f64() / (RUNS * self.scene.steps) as f64)
    }

    /// In percent, against full order on the CPU.
    fn error(self) -> Result<f64> {
        let mut runs = [self.start()?, Case { model: None, backend: &Backend::Cpu, ..self }.start()?];
        let body = runs[0].body("body 1")?;
        let (rest, mut miss, mut motion) = (runs[1].positions(body)?.into_flattened(), 0.0, 0.0);
        for _ in 0..self.scene.steps {
            let [own, full] = runs.each_mut().map(|run| run.step().and_then(|()| run.positions(body)));
            for ((own, full), rest) in own?.as_flattened().iter().zip(full?.as_flattened()).zip(&rest) {
                (miss, motion) = (miss + (own - full).powi(2), motion + (full - rest).powi(2));
            }
        }
        Ok(100.0 * (miss / motion).sqrt())
    }

    fn register(self, criterion: &mut Criterion, group: &str, name: &str) {
        let mut group = criterion.benchmark_group(group);
        group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(self.scene.steps as u64));
        let run = || self.time().expect("the run has worked before");
        group.bench_function(format!("{name}/{}", label(self.backend)), |bencher| {
            bencher.iter_custom(|count| (0..count).map(|_| run()).sum())
        });
    }
}

fn label(backend: &Backend) -> &str {
    backend.gpu().map_or("cpu", |_| "gpu")
}

fn reduction(
    criterion: &mut Criterion,
    backends: &[Backend],
    name: &str,
    scene: &Scene,
    other_gravity: [f64; 3],
) -> Result<()> {
    let (mut scene, mut models) = (scene.clone(), Vec::new());
    for method in ["pca", "modal"] {
        scene.body[0].method = Some(method.into());
        let (start, model) = (Instant::now(), Trainer::new(&scene, 0)?.train()?);
        println!(
            "{name}: {method} trained in {:.1?}, held-out error {:.2} %",
            start.elapsed(),
            100.0 * model.held_out_error()
        );
        models.push(model);
    }
    (scene.body[0].method, scene.body[0].name) = (None, None);
    let mut other = scene.clone();
    other.gravity = Some(other_gravity.to_vec());
    for backend in backends {
        let full = Case { scene: &scene, model: None, backend, skipped: 0 };
        let full_time = full.mean()?;
        println!("{name} {} full: mean {full_time:.3} ms", label(backend));
        for model in &models {
            let case = Case { model: Some(model), ..full };
            let (time, errors) = (case.mean()?, [case.error()?, Case { scene: &other, ..case }.error()?]);
            let (dofs, speedup) = (case.start()?.info()[0].dofs, full_time / time);
            let (backend, method) = (label(backend), model.method());
            println!(
                "{name} {backend} {method}: {dofs} unknowns, mean {time:.3} ms, {speedup:.0} times, errors {errors:.2?} %"
            );
        }
    }
    for backend in backends {
        for model in [None, Some(&models[0]), Some(&models[1])] {
            Case { scene: &scene, model, backend, skipped: 0 }.register(
                criterion,
                name,
                model.map_or("full", Model::method),
            );
        }
    }
    Ok(())
}

/// One model at rest on its floor, and spinning with no collider at all.
fn contact(criterion: &mut Criterion, backends: &[Backend]) -> Result<()> {
    let resting = Scene::from_toml(RESTING)?;
    let (model, mut free) =
        (Trainer::new(&resting, 0)?.train()?, Scene::from_toml(&format!("{RESTING}angular_velocity = [1, 2, 3]"))?);
    free.collider.clear();
    let case = |scene, backend, skipped| Case { scene, model: Some(&model), backend, skipped };
    let cases: Vec<_> =
        backends.iter().map(|backend| [case(&resting, backend, 300), case(&free, backend, 0)]).collect();
    for [resting, free] in &cases {
        let (touching, alone) = (resting.mean()?, free.mean()?);
        println!(
            "contact {}: mean {touching:.3} ms resting, {alone:.3} ms free, {:.2} times",
            label(free.backend),
            touching / alone
        );
    }
    for [resting, free] in cases {
        resting.register(criterion, "contact", "resting");
        free.register(criterion, "contact", "free");
    }
    Ok(())
}

fn main() -> Result<()> {
    let criterion =
        &mut Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(100)).configure_from_args();
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let is_wanted = |name: &str| filter.as_ref().is_none_or(|filter| filter.starts_with(name));
    let gpu = Gpu::new()?;
    println!("gpu is {}, {}", gpu.adapter(), gpu.adapter().driver);
    let backends = [Backend::Cpu, Backend::Gpu(gpu)];

    let mut scenes = vec![("beam", Scene::from_toml(include_str!("../fixtures/scenes/beam.toml"))?, [3.0, -9.0, 6.0])];
    if let Some(corpus) = std::env::var_os("SUPPLE_CORPUS").map(PathBuf::from) {
        let mut armadillo = Scene::from_toml(ARMADILLO)?;
        armadillo.path = Some(corpus.join("meshes/armadillo.toml"));
        scenes.push(("bridge", Scene::load(corpus.join("reference/bridge.toml"))?, [4.0, -11.0, 5.0]));
        scenes.push(("armadillo", armadillo, [-1.0, -10.0, 6.0]));
    }
    for (name, scene, other_gravity) in scenes.iter().filter(|scene| is_wanted(scene.0)) {
        reduction(criterion, &backends, name, scene, *other_gravity)?;
    }
    if is_wanted("contact") {
        contact(criterion, &backends)?;
    }
    criterion.final_summary();
    Ok(())
}
