//! `supple inspect`

use std::path::PathBuf;

use crate::io::{Geometry, read_geometry};
use crate::mesh::{Mesh, Surface};
use crate::scene::{Body, MeshSource, Units};
use crate::{Backend, Model, Result, Scene, Simulation};
use serde_json::{Map, Value, json};

use crate::cli::console::Report;
use crate::tools::figures::figure;
use crate::tools::load;
use crate::tools::{has_extension, with_method};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A mesh, a surface, a scene (.toml), a model (.safetensors) or a demo
    file: PathBuf,
}

pub(crate) fn main(arguments: &Arguments) -> Result<Report> {
    let path = &arguments.file;
    if has_extension(path, "toml") || (!path.is_file() && path.extension().is_none()) {
        return scene(&load(path)?);
    }
    if has_extension(path, "safetensors") {
        return Ok(model(&Model::load(path)?));
    }
    match read_geometry(path) {
        Ok(Geometry::Volume(volume)) if volume.has_materials() => Ok(mesh_with_material(volume)),
        Ok(Geometry::Volume(volume)) => Ok(mesh(&volume)),
        Ok(Geometry::Surface(own)) => Ok(surface(&own)),
        Err(error) => Model::load(path).map(|own| model(&own)).map_err(|_| error),
    }
}

pub(crate) fn mesh(mesh: &Mesh) -> Report {
    let (quality, dimension) = (mesh.quality(), mesh.dimension());
    let size = |name: &str, members: Option<&[u32]>| (name.to_owned(), json!(members.map(<[u32]>::len)));
    let regions: Map<_, _> = mesh.regions().map(|name| size(name, mesh.cells_in(name))).collect();
    let sets: Map<_, _> = mesh.vertex_sets().map(|name| size(name, mesh.vertices_in(name))).collect();
    listed(json!({
        "kind": "mesh", "dimension": dimension, "vertices": mesh.vertices().len(), "cells": mesh.cells().len(),
        "volume": mesh.volume(), "bounds": mesh.bounds().map(|corner| corner[..dimension].to_vec()),
        "worst_quality": quality.worst, "mean_quality": quality.mean, "slivers": quality.slivers,
        "unused_vertices": quality.unused_vertices, "pieces": quality.pieces,
        "regions": regions, "sets": sets, "warnings": mesh.warnings(),
    }))
}

/// A file that gives a material is a whole body, so its units and its stiffness are checked too.
fn mesh_with_material(volume: Mesh) -> Report {
    let mut json = mesh(&volume).json;
    let of_mesh = volume.warnings().len();
    let mut body = Body::new(MeshSource::Mesh(volume.into()));
    body.name = Some("as a body".into());
    body.units = Some(Units::Metres);
    let mut scene = Scene::default();
    scene.body.push(body);

    let checked = Simulation::builder(&scene, Backend::Cpu).check_stiffness().build().and_then(|mut simulation| {
        json["stiffness_factor"] = simulation.info()[0].stiffness_factor.into();
        Ok(simulation.solver_statistics()?.warnings.split_off(of_mesh))
    });
    json["body_warnings"] = checked.unwrap_or_else(|error| vec![error.to_string()]).into();
    listed(json)
}

fn surface(surface: &Surface) -> Report {
    let closure = surface.closure();
    let sets: Map<_, _> = surface.sets().map(|(name, size)| (name.to_owned(), json!(size))).collect();
    let extreme =
        |pick: fn(f64, f64) -> f64| [0, 1, 2].map(|axis| surface.vertices().iter().map(|p| p[axis]).reduce(pick));
    listed(json!({
        "kind": "surface", "dimension": 3, "vertices": surface.vertices().len(), "cells": surface.triangles().len(),
        "volume": surface.enclosed_volume(), "bounds": [extreme(f64::min), extreme(f64::max)], "parts": closure.parts,
        "open_edges": closure.open_edges, "non_manifold_edges": closure.non_manifold_edges,
        "flipped_triangles": closure.flipped_triangles, "sets": sets, "warnings": surface.warnings(),
    }))
}

pub(crate) fn model(model: &Model) -> Report {
    let mut json = json!({ "kind": "model" });
    for (key, text) in model.metadata() {
        let is_data = ["settings", "seed", "internal_error", "contact_error"].contains(&key.as_str());
        json[key] = serde_json::from_str(text).ok().filter(|_| is_data).unwrap_or_else(|| json!(text));
    }
    // JSON has no NaN, and gives null for it.
    json["held_out_error"] = model.held_out_error().into();
    json["arrays"] = model.arrays().map(|(name, shape)| (name.to_owned(), json!(shape))).collect::<Map<_, _>>().into();
    listed(json)
}

/// Checks the whole scene, but trains nothing.
fn scene(scene: &Scene) -> Result<Report> {
    let mut simulation = Simulation::builder(&with_method(scene, "full"), Backend::Cpu).check_stiffness().build()?;
    let frequencies = crate::natural_frequencies(scene, 10)?;
    let bodies = simulation.info().into_iter().zip(&scene.body).zip(frequencies).map(|((info, body), frequencies)| {
        json!({
            "name": info.name, "method": body.method, "model": body.model.as_ref().map(|path| path.to_string_lossy()),
            "vertices": info.vertices, "cells": info.cells, "mass": info.mass, "frequencies": frequencies,
            "stiffness_factor": info.stiffness_factor,
        })
    });
    Ok(listed(json!({
        "kind": "scene", "dt": scene.dt, "steps": scene.run_length(), "colliders": scene.collider.len(),
        "bodies": bodies.collect::<Vec<_>>(), "warnings": simulation.solver_statistics()?.warnings,
    })))
}

/// A report whose lines are the keys and values of `json`.
fn listed(json: Value) -> Report {
    fn add(lines: &mut Vec<String>, object: &Value) {
        for (key, value) in object.as_object().into_iter().flatten() {
            match value {
                Value::Array(items) if key == "bodies" => items.iter().for_each(|item| add(lines, item)),
                Value::Array(items) if key.ends_with("warnings") => {
                    lines.extend(items.iter().map(|item| format!("warning: {}", text(item))))
                }
                _ if text(value).is_empty() => {}
                _ => lines.push(format!("{:<21}{}", key.replace('_', " "), text(value))),
            }
        }
    }
    let mut lines = Vec::new();
    add(&mut lines, &json);
    Report { json, lines }
}

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        // Names come from users' files, and must not steer the terminal.
        Value::String(words) => words.replace(char::is_control, " "),
        Value::Number(number) if number.is_f64() => figure(number.as_f64().unwrap_or_default()),
        Value::Array(items) => format!("[{}]", items.iter().map(text).collect::<Vec<_>>().join(", ")),
        Value::Object(entries) => {
            let given = entries.iter().filter(|entry| !entry.1.is_null());
            given.map(|(key, value)| format!("{}: {}", text(&json!(key)), text(value))).collect::<Vec<_>>().join(", ")
        }
        _ => value.to_string(),
    }
}
