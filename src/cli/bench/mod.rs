//! `supple bench`

mod kernels;
mod measure;
mod prepare;
mod results;

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::scene::Units;
use crate::{Backend, Error, Gpu, Model, Result, Scene};

use crate::cli::console::{Report, show_progress};
use crate::cli::input::{Extent, build, load, load_animated};
use crate::tools::demos;
use crate::tools::timing::Timer;
use crate::tools::{has_extension, with_method};
use measure::Trial;
use prepare::Job;
use results::{Results, Row};

/// The demos that show every method, and how many of their steps are taken.
const TOUR: [(&str, &[&str]); 5] = [
    ("swing", &["modal", "pca", "warp", "auto"]),
    ("jelly-circle", &["corrected"]),
    ("jelly-3d", &["handles", "contact-field"]),
    ("two-contacts", &["enriched"]),
    ("adaptive-bend", &["adaptive"]),
];
const TOUR_STEPS: usize = 30;
/// The steps that each shape of workgroups is tried for.
const TUNING_STEPS: usize = 9;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A scene, a mesh or a demo; by default every method runs on a demo that suits it
    scene: Option<PathBuf>,
    /// A method to time beside `full`; by default the scene's, or `pca`. May be repeated
    #[arg(long, value_parser = crate::method_names())]
    method: Vec<String>,
    /// Play this clip of a skinned glTF, by its name or its number from 0
    #[arg(long, value_name = "NAME", requires = "scene")]
    animation: Option<String>,
    #[command(flatten)]
    extent: Extent,
    /// A .json of the results, or a .png of their times. May be repeated
    #[arg(long, value_name = "FILE")]
    out: Vec<PathBuf>,
    /// Run nothing, and compare two saved results
    #[arg(long, num_args = 2, value_names = ["OLD", "NEW"], conflicts_with_all = ["scene", "method", "out"])]
    compare: Vec<PathBuf>,
}

pub(crate) fn main(arguments: &Arguments) -> Result<Report> {
    if let [old, new] = &arguments.compare[..] {
        return Ok(results::compare(&Results::load(old)?, &Results::load(new)?));
    }
    for path in &arguments.out {
        if !has_extension(path, "json") && !has_extension(path, "png") {
            return Err(Error::Input(format!("{}: `bench` writes .json or .png", path.display())));
        }
        // It is better to find out now than after the runs.
        crate::tools::forces::hidden_beside(path)?;
    }
    let (plan, mut backend) = (plan(arguments)?, arguments.extent.backend_without_fallback()?);
    if let (Backend::Gpu(gpu), None) = (&backend, &arguments.scene) {
        backend = Backend::Gpu(tuned(gpu)?);
    }
    let mut results = Results::new(&backend)?;

    // The tour's scenes are small enough to be held all at once. Any other row is prepared when its turn comes.
    let mut ready = Vec::new().into_iter();
    if arguments.scene.is_none() && prepare::gains_from_devices(&backend) {
        ready = prepare::side_by_side(&plan.iter().flat_map(|stop| &stop.jobs).collect::<Vec<_>>())?.into_iter();
    }

    // Steps are timed with nothing else running.
    for stop in &plan {
        let trial = Trial::new(&stop.name, &stop.scene, stop.steps, &backend, results.peaks)?;
        let mut rows = Vec::new();
        for job in &stop.jobs {
            show_progress(&format!("{}: {}", stop.name, job.method), 0, job.steps);
            let prepared = ready.next().map_or_else(|| job.prepare(&backend), Ok)?;
            rows.push(trial.measure(job, prepared)?);
        }
        let full_mean = rows[0].ms_per_step_mean;
        results.results.extend(rows.into_iter().map(|row| Row { speedup: full_mean / row.ms_per_step_mean, ..row }));
    }
    arguments.out.iter().try_for_each(|path| write(path, &results))?;
    Ok(results.report())
}

/// A scene, and its rows, of which `full` is the first.
struct Stop {
    name: String,
    scene: Scene,
    steps: usize,
    jobs: Vec<Job>,
}

impl Stop {
    fn new(name: String, scene: Scene, steps: usize, methods: &[&str]) -> Self {
        let wanted = crate::method_names().into_iter().filter(|method| *method == "full" || methods.contains(method));
        let job = |method| Job { method, scene: with_method(&scene, method), steps, profiled_steps: steps };
        let jobs = wanted.map(job).collect();
        Self { name, scene, steps, jobs }
    }
}

fn plan(arguments: &Arguments) -> Result<Vec<Stop>> {
    let chosen: Vec<&str> = arguments.method.iter().map(String::as_str).collect();
    let Some(input) = &arguments.scene else { return tour(&arguments.extent, &chosen) };
    let scene = match &arguments.animation {
        Some(clip) => load_animated(input, clip, Units::Metres)?,
        None => load(input)?,
    };
    let mut scene = arguments.extent.applied_to(scene);
    let scene_method = name_methods(&mut scene)?.unwrap_or("pca".into());
    let methods = if chosen.is_empty() { vec![scene_method.as_str()] } else { chosen };
    let name = input.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let steps = arguments.extent.steps(&scene).max(1);
    Ok(vec![Stop::new(name, scene, steps, &methods)])
}

/// Gives each body that has only a model the method of that. Returns the first body's method that has one.
fn name_methods(scene: &mut Scene) -> Result<Option<String>> {
    let folder = scene.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
    for body in &mut scene.body {
        if let (None, Some(path)) = (&body.method, &body.model) {
            body.method = Some(Model::load(folder.join(path))?.method().to_owned());
        }
    }
    Ok(scene.body.iter().find_map(|body| body.method.clone()))
}

/// The demos that show the `chosen` methods, or all of them if none is chosen.
fn tour(extent: &Extent, chosen: &[&str]) -> Result<Vec<Stop>> {
    let mut stops = Vec::new();
    for (name, methods) in TOUR {
        let mut methods = methods.to_vec();
        methods.retain(|method| chosen.is_empty() || chosen.contains(method));
        let shows_full = name == TOUR[0].0 && chosen.contains(&"full");
        if methods.is_empty() && !shows_full {
            continue;
        }
        let steps = extent.steps.unwrap_or(TOUR_STEPS).max(1);
        let mut stop = Stop::new(name.into(), extent.applied_to(load(Path::new(name))?), steps, &methods);
        for job in &mut stop.jobs {
            demos::give_tour_model(&mut job.scene, name, job.method);
            // The kernels of `full` are the same in every scene of the tour.
            let is_repeated = job.method == "full" && !stops.is_empty();
            job.profiled_steps = if is_repeated { 0 } else { steps.min(TOUR_STEPS) };
        }
        stops.push(stop);
    }
    Ok(stops)
}

/// The device with the shape of workgroups that is faster on a scene in full order and reduced, unless the user has
/// chosen one. A software adapter is known to be faster with its default, and slow to compile the other.
fn tuned(gpu: &Gpu) -> Result<Gpu> {
    if gpu.adapter().software || std::env::var_os("SUPPLE_WORKGROUPS").is_some() {
        return Ok(gpu.clone());
    }
    let name = TOUR[0].0;
    let demo = load(Path::new(name))?;
    let trials = [(false, "full"), (false, "pca"), (true, "full"), (true, "pca")];
    let mut time_products = [1.0; 2];
    for (done, (wide, method)) in trials.into_iter().enumerate() {
        show_progress("trying workgroup shapes", done, trials.len());
        let backend = Backend::Gpu(gpu.with_wide_workgroups(wide));
        let mut scene = with_method(&demo, method);
        demos::give_tour_model(&mut scene, name, method);
        let (mut simulation, mut timer) = Timer::set_up(TUNING_STEPS, || build(&scene, &backend))?;
        timer.run(&mut simulation, TUNING_STEPS, crate::cli::interrupt::check)?;
        // Of so few steps, one that the system delays must not decide.
        time_products[usize::from(wide)] *= timer.median();
    }
    Ok(gpu.with_wide_workgroups(time_products[1] < time_products[0]))
}

fn write(path: &Path, results: &Results) -> Result<()> {
    if has_extension(path, "png") {
        return results.plot(path);
    }
    let (mut file, failed) =
        (crate::tools::forces::hidden_beside(path)?, |source| Error::Write { path: path.to_owned(), source });
    writeln!(file, "{:#}", serde_json::json!(results)).map_err(failed)?;
    file.persist(path).map(drop).map_err(|error| failed(error.error))
}
