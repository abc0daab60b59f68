//! Scenes: from files, from plain data and arrays, and with a run's choices in place of their own.

use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use supple::mesh::Mesh;
use supple::scene::MeshSource;
use supple::tools::{self, BodyModel};
use supple::{Error, Result};

use crate::files::Model;
use crate::threads::unlocked;

/// It never changes, so each `with_` gives a new one.
#[pyclass(frozen, module = "supple._native")]
#[derive(Clone)]
pub(crate) struct Scene {
    pub(crate) scene: supple::Scene,
    /// In place of the files that its bodies name.
    pub(crate) models: Vec<BodyModel>,
}

#[pymethods]
impl Scene {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        unlocked(py, || supple::Scene::load(path).and_then(Self::new))
    }

    /// Its paths are relative to the folder of `path`.
    #[staticmethod]
    fn from_toml(py: Python<'_>, text: &str, path: Option<PathBuf>) -> PyResult<Self> {
        unlocked(py, || supple::Scene::from_toml(text).and_then(|scene| Self::at(scene, path)))
    }

    /// Likewise.
    #[staticmethod]
    fn from_json(py: Python<'_>, text: &str, path: Option<PathBuf>) -> PyResult<Self> {
        unlocked(py, || supple::Scene::from_json(text).and_then(|scene| Self::at(scene, path)))
    }

    #[staticmethod]
    fn demo(py: Python<'_>, name: &str) -> PyResult<Self> {
        unlocked(py, || tools::demo(name).and_then(Self::new))
    }

    #[staticmethod]
    fn from_mesh(py: Python<'_>, path: PathBuf, units: &str, poke: bool, animation: Option<&str>) -> PyResult<Self> {
        let scene = || match (animation, poke) {
            (Some(_), true) => Err(Error::Input("give `poke` or `animation`, and not both".into())),
            (Some(clip), false) => tools::animated(&path, clip, units.parse()?),
            (None, true) => tools::poked(&path, units.parse()?),
            (None, false) => tools::dropped(&path, units.parse()?),
        };
        unlocked(py, || scene().and_then(Self::new))
    }

    /// Gives the `body` of this index a mesh. Triangles of vertices in 3D are a surface, which will be filled.
    fn with_mesh(
        &self,
        py: Python<'_>,
        body: usize,
        vertices: PyReadonlyArray2<'_, f64>,
        cells: PyReadonlyArray2<'_, u32>,
    ) -> PyResult<Self> {
        let vertices = vertices.as_array();
        let cells = cells.as_array();
        let dimension = vertices.ncols();
        let is_surface = dimension == 3 && cells.ncols() == 3;
        let point = |row: usize| [0, 1, 2].map(|axis| vertices.get((row, axis)).copied().unwrap_or(0.0));
        let points: Vec<[f64; 3]> = (0..vertices.nrows()).map(point).collect();
        let corners: Vec<u32> = cells.iter().copied().collect();
        unlocked(py, || {
            let mut changed = self.clone();
            changed.scene.body[body].mesh = if is_surface {
                surface_file(&points, &corners)
            } else {
                MeshSource::Mesh(Arc::new(Mesh::new(dimension, points, corners)?))
            };
            Ok(changed)
        })
    }

    fn with_method(&self, py: Python<'_>, method: &str) -> PyResult<Self> {
        let models = self.models.iter().filter(|(_, model)| model.method() == method).cloned().collect();
        unlocked(py, || Ok(Self { scene: tools::with_method(&self.scene, method), models }))
    }

    /// Gives the `body` of this index a `model`, and with it that model's method.
    fn with_model(&self, body: usize, model: &Model) -> Self {
        let mut changed = self.clone();
        changed.models.retain(|&(index, _)| index != body);
        changed.models.push((body, model.0.clone()));
        changed.scene.body.get_mut(body).into_iter().for_each(|body| body.method = None);
        changed
    }

    fn with_estimate_every(&self, steps: usize) -> Self {
        let mut changed = self.clone();
        changed.scene.solver.estimate_every = Some(steps);
        changed
    }

    fn dt(&self) -> f64 {
        self.scene.dt
    }

    /// Those of a run for which so many are `asked`, or none.
    fn steps(&self, asked: Option<usize>) -> usize {
        tools::steps_of_run(&self.scene, asked)
    }

    fn body_names(&self) -> Vec<String> {
        let bodies = self.scene.body.iter().enumerate();
        bodies.map(|(index, body)| body.name.clone().unwrap_or_else(|| format!("body {}", index + 1))).collect()
    }
}

impl Scene {
    fn new(scene: supple::Scene) -> Result<Self> {
        Ok(Self { models: tools::demo_models(&scene)?, scene })
    }

    fn at(mut scene: supple::Scene, path: Option<PathBuf>) -> Result<Self> {
        scene.path = path;
        Ok(Self { scene, models: Vec::new() })
    }
}

/// As the text of an OFF file, so that it is checked and mended as any surface is. Rust prints numbers exactly.
fn surface_file(points: &[[f64; 3]], corners: &[u32]) -> MeshSource {
    let mut text = format!("OFF\n{} {} 0\n", points.len(), corners.len() / 3);
    for [x, y, z] in points {
        let _ = writeln!(text, "{x:e} {y:e} {z:e}");
    }
    for [a, b, c] in corners.as_chunks().0 {
        let _ = writeln!(text, "3 {a} {b} {c}");
    }
    MeshSource::Contents("arrays.off".into(), text.into_bytes().into())
}
