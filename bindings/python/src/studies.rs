//! Training, and comparing with full order.

use std::path::PathBuf;

use pyo3::prelude::*;
use serde_json::json;
use supple::tools::Comparer;
use supple::{Progress, Trainer};

use crate::backend::{describe, open_backend};
use crate::background::in_background;
use crate::files::Model;
use crate::scene::Scene;

/// Keeps finished samples in the folder `samples` until the model is made.
#[pyfunction]
pub(crate) fn train(scene: &Scene, body: usize, samples: Option<PathBuf>, show: &Bound<'_, PyAny>) -> PyResult<Model> {
    let scene = scene.scene.clone();
    in_background(show, move |watch| {
        let report = |progress: Progress| watch.report(progress);
        let trainer = Trainer::new(&scene, body)?.progress(&report);
        let trainer = samples.into_iter().fold(trainer, Trainer::samples);
        let model = trainer.train()?;
        trainer.remove_samples();
        Ok(Model(model))
    })
}

/// Returns the JSON of `supple compare`.
#[pyfunction]
pub(crate) fn compare(
    scene: &Scene,
    backend: String,
    steps: usize,
    realign: bool,
    pictures: Vec<PathBuf>,
    show: &Bound<'_, PyAny>,
) -> PyResult<String> {
    let Scene { scene, models } = scene.clone();
    in_background(show, move |watch| {
        let report = |progress: Progress| watch.report(progress);
        let check = || {
            watch.stop_if_abandoned();
            Ok(())
        };
        let comparer = Comparer::new(&scene, steps, &models).realign(realign).pictures(&pictures);
        let compared = comparer.progress(&report).check(&check).run(&open_backend(&backend)?)?;

        let mut found = json!(compared);
        let (backend, adapter) = describe(&compared.backend);
        found["backend"] = backend.into();
        found["adapter"] = adapter.into();
        Ok(found.to_string())
    })
}
