//! `supple bench`

mod measure;
mod results;

use std::io::Write;
use std::path::{Path, PathBuf};

use supple::{Backend, Error, Gpu, Result, Scene};

use crate::console::{Report, show_progress};
use crate::input::{Extent, build, has_extension, load, with_method};
use crate::timing::Timer;
use measure::Trial;
use results::Results;

/// The demos that show every method, and how many of their steps are taken.
const TOUR: [(&str, &[&str]); 5] = [
    ("swing", &["modal", "pca", "warp"]),
    ("jelly-circle", &["corrected"]),
    ("jelly-3d", &["handles", "contact-field"]),
    ("two-contacts", &["enriched"]),
    ("adaptive-bend", &["adaptive"]),
];
const TOUR_STEPS: usize = 30;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A scene, a mesh or a demo; by default every method runs on a demo that suits it
    scene: Option<PathBuf>,
    /// A method to time beside `full`; by default the scene's, or `pca`. May be repeated
    #[arg(long, value_parser = supple::method_names())]
    method: Vec<String>,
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
        crate::forces::hidden_beside(path)?;
    }
    let (plan, mut backend) = (plan(arguments)?, arguments.extent.backend_without_fallback()?);
    if let (Backend::Gpu(gpu), None) = (&backend, &arguments.scene) {
        backend = Backend::Gpu(tuned(gpu)?);
    }
    let mut results = Results::new(&backend)?;
    for (name, scene, methods) in plan {
        let usual = arguments.scene.is_none() && arguments.extent.steps.is_none();
        let steps = if usual { TOUR_STEPS } else { arguments.extent.steps(&scene).max(1) };
        let trial = Trial::new((name, &scene), steps, &backend, results.peaks)?;
        let first = results.results.len();
        for method in
            supple::method_names().into_iter().filter(|&name| name == "full" || methods.iter().any(|own| own == name))
        {
            // The kernels of `full` are the same in every scene of the tour.
            results.results.push(trial.measure(method, method != "full" || first == 0)?);
        }
        let full = results.results[first].ms_per_step;
        results.results[first..].iter_mut().for_each(|row| row.speedup = full / row.ms_per_step);
    }
    arguments.out.iter().try_for_each(|path| write(path, &results))?;
    Ok(results.report())
}

/// Each scene with its name and its methods.
fn plan(arguments: &Arguments) -> Result<Vec<(String, Scene, Vec<String>)>> {
    let (scene, chosen) =
        (|input: &Path| load(input).map(|own| arguments.extent.with_instances(own)), &arguments.method);
    if let Some(input) = &arguments.scene {
        let scene = scene(input)?;
        let own = scene.body.iter().find_map(|body| body.method.clone()).unwrap_or("pca".into());
        let name = input.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        return Ok(vec![(name, scene, if chosen.is_empty() { vec![own] } else { chosen.clone() })]);
    }
    let mut plan = Vec::new();
    for (name, methods) in TOUR {
        let mut methods: Vec<String> = methods.iter().map(|&own| own.into()).collect();
        methods.retain(|own| chosen.is_empty() || chosen.contains(own));
        if !methods.is_empty() || (name == TOUR[0].0 && chosen.iter().any(|own| own == "full")) {
            plan.push((name.into(), scene(Path::new(name))?, methods));
        }
    }
    Ok(plan)
}

/// The device with the shape of workgroups that is faster on a scene in full order and reduced, unless the user has
/// chosen one.
fn tuned(gpu: &Gpu) -> Result<Gpu> {
    if std::env::var_os("SUPPLE_WORKGROUPS").is_some() {
        return Ok(gpu.clone());
    }
    let (scene, mut times) = (load(Path::new(TOUR[0].0))?, [1.0; 2]);
    for (k, (wide, method)) in [(false, "full"), (false, "pca"), (true, "full"), (true, "pca")].into_iter().enumerate()
    {
        let mut simulation = build(&with_method(&scene, method), &Backend::Gpu(gpu.with_wide_workgroups(wide)))?;
        show_progress("trying workgroup shapes", k, 4);
        times[usize::from(wide)] *= Timer::run(&mut simulation, 9)?.median();
    }
    Ok(gpu.with_wide_workgroups(times[1] < times[0]))
}

fn write(path: &Path, results: &Results) -> Result<()> {
    if has_extension(path, "png") {
        return results.plot(path);
    }
    let (mut file, failed) =
        (crate::forces::hidden_beside(path)?, |source| Error::Write { path: path.to_owned(), source });
    writeln!(file, "{:#}", serde_json::json!(results)).map_err(failed)?;
    file.persist(path).map(drop).map_err(|error| failed(error.error))
}
