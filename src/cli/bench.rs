//! `supple bench`

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::scene::Units;
use crate::{Error, Model, Result, Scene};

use crate::cli::console::Report;
use crate::cli::input::{Extent, load_animated};
use crate::cli::interrupt::MONITOR;
use crate::tools::bench::saved::compare;
use crate::tools::{BenchResults, Benchmark, has_extension, load};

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
        let (json, lines) = compare(&BenchResults::load(old)?, &BenchResults::load(new)?);
        return Ok(Report { json, lines });
    }
    for path in &arguments.out {
        if !has_extension(path, "json") && !has_extension(path, "png") {
            return Err(Error::Input(format!("{}: `bench` writes .json or .png", path.display())));
        }
        // It is better to find out now than after the runs.
        crate::tools::forces::hidden_beside(path)?;
    }
    let benchmark = plan(arguments)?.progress(MONITOR.progress).check(MONITOR.check);
    let results = pollster::block_on(benchmark.run(&arguments.extent.backend_without_fallback()?))?;
    arguments.out.iter().try_for_each(|path| write(path, &results))?;
    Ok(Report { json: serde_json::json!(results), lines: results.table() })
}

fn plan(arguments: &Arguments) -> Result<Benchmark<'static>> {
    let chosen: Vec<&str> = arguments.method.iter().map(String::as_str).collect();
    let Some(input) = &arguments.scene else {
        return Benchmark::tour_of_changed(&chosen, arguments.extent.steps, |scene| arguments.extent.applied_to(scene));
    };
    let scene = match &arguments.animation {
        Some(clip) => load_animated(input, clip, Units::Metres)?,
        None => load(input)?,
    };
    let mut scene = arguments.extent.applied_to(scene);
    let scene_method = name_methods(&mut scene)?.unwrap_or("pca".into());
    let methods = if chosen.is_empty() { vec![scene_method.as_str()] } else { chosen };
    let name = input.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let steps = arguments.extent.steps(&scene);
    Benchmark::of_scene(&name, scene, &methods, steps)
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

fn write(path: &Path, results: &BenchResults) -> Result<()> {
    if has_extension(path, "png") {
        return results.plot(path);
    }
    let (mut file, failed) =
        (crate::tools::forces::hidden_beside(path)?, |source| Error::Write { path: path.to_owned(), source });
    writeln!(file, "{:#}", serde_json::json!(results)).map_err(failed)?;
    file.persist(path).map(drop).map_err(|error| failed(error.error))
}
