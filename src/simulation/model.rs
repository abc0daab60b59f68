//! A trained model and its file.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use crate::io::{self, Archive, damaged};
use crate::methods::{Method, Serves};
use crate::reduce::Learned;
use crate::scene::Training;
use crate::world::Solid;
use crate::{Error, Result, Scene, scene};

/// Past these held-out errors, a model gets [warnings](Model::warnings).
const POOR_RUN_ERROR: f64 = 0.25;
const POOR_DENT_ERROR: f64 = 0.5;

/// What a [`Trainer`](super::Trainer) has learned about one body. It serves that mesh, material and set of pins
/// wherever the body is placed. Clones share the data.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    archive: Arc<Archive>,
    pub(super) held_out_error: Option<f64>,
}

impl Model {
    pub(super) fn new(learned: Learned, method: &Method, body: &Solid, settings: &Training) -> Self {
        let Learned { arrays: mut archive, held_out_error } = learned;
        let facts = [
            ("method", method.name.to_owned()),
            ("settings", serde_json::json!(settings).to_string()),
            ("seed", settings.seed.to_string()),
            ("held_out_error", held_out_error.to_string()),
        ];
        let fingerprints = body.fingerprint.to_metadata();
        archive.metadata.extend(facts.into_iter().chain(fingerprints).map(|(key, value)| (key.to_owned(), value)));
        Self { archive: Arc::new(archive), held_out_error: measured(held_out_error) }
    }

    /// Reads a model file. One that is damaged, or from a later release, is refused.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::from_bytes(&io::read_bytes(path)?).map_err(|error| error.at(path.display()))
    }

    /// Reads the contents of a model file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let archive = Archive::from_bytes(bytes)?;
        let error = archive.metadata.get("held_out_error").and_then(|error| error.parse().ok());
        Ok(Self {
            held_out_error: measured(error.ok_or_else(|| damaged("it has no held-out error"))?),
            archive: Arc::new(archive),
        })
    }

    /// Writes a model file. An older file of that name stays whole until the new one is.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        io::write_atomically(path.as_ref(), &self.to_bytes()?)
    }

    /// The contents of its file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.archive.to_bytes()
    }

    /// The method that it is for.
    pub fn method(&self) -> &str {
        self.archive.metadata.get("method").map_or("", String::as_str)
    }

    /// `‖x − x_full‖ / ‖x_full − x_rest‖` over runs near the scene's that played no part in the training. It is
    /// NaN for `auto`, which takes no runs.
    pub fn held_out_error(&self) -> f64 {
        self.held_out_error.unwrap_or(f64::NAN)
    }

    /// What its training has found wanting, in words for a user. Empty for a model that did well on its held-out runs.
    pub fn warnings(&self) -> Vec<String> {
        let poor_runs = self.held_out_error.filter(|&error| error > POOR_RUN_ERROR).map(|error| {
            format!(
                "the model is poor: runs that it did not learn from were {:.0} % off full order; check your scene with \
                 `compare`, and if that is as bad, give it more `handles` or `train.size`, or use `method = \"auto\"`",
                100.0 * error
            )
        });
        let dent_error = self.archive.metadata.get("dent_error").and_then(|error| error.parse::<f64>().ok());
        let poor_dents = dent_error.filter(|&error| error > POOR_DENT_ERROR).map(|error| {
            format!(
                "the model's dents are poor: those that it did not learn from were {:.0} % off full order; narrow \
                 `train.reach`, or raise `train.external`",
                100.0 * error
            )
        });
        poor_runs.into_iter().chain(poor_dents).collect()
    }

    /// The file's metadata: method, fingerprints, settings, seed and held-out error.
    pub fn metadata(&self) -> &BTreeMap<String, String> {
        &self.archive.metadata
    }

    /// The name and shape of each of the file's arrays.
    pub fn arrays(&self) -> impl Iterator<Item = (&str, &[usize])> {
        self.archive.shapes()
    }

    pub(super) fn archive(&self) -> &Archive {
        &self.archive
    }

    /// See [`Scene::keep_meshes_of_models`].
    pub(crate) fn keep_mesh(&self, body: &mut scene::Body) {
        let is_for_any_body = Method::named(self.method()).is_ok_and(|method| method.serves == Serves::AnyBody);
        if self.archive.version == 1 && !is_for_any_body {
            body.refine.get_or_insert(false);
        }
    }

    /// Its method, if it is a model of `body` and for the method that is `wanted`.
    pub(super) fn check(&self, body: &Solid, wanted: Option<&Method>) -> Result<&'static Method> {
        let method = Method::named(self.method())?;
        if let Some(wanted) = wanted.filter(|wanted| wanted.name != method.name) {
            return Err(Error::input(format!(
                "the model is for `{}`, but the method is `{}`",
                method.name, wanted.name
            )));
        }
        match body.fingerprint.mismatch(&self.archive.metadata).filter(|_| method.serves == Serves::OneBody) {
            Some(other) => Err(Error::input(format!("the model was trained for {other}; train it again"))),
            None => Ok(method),
        }
    }
}

impl Scene {
    /// Sets `refine = false` where a body leaves that open and names a model of format 1, since such a model was trained
    /// on cells of one size. A [`Simulation`](super::Simulation) does so itself. Call it to keep the same mesh for a
    /// run with no model.
    pub fn keep_meshes_of_models(&mut self) {
        for index in 0..self.body.len() {
            let model = self.body[index].model.as_ref().and_then(|path| Model::load(self.locate(path)).ok());
            model.iter().for_each(|model| model.keep_mesh(&mut self.body[index]));
        }
    }
}

fn measured(error: f64) -> Option<f64> {
    (!error.is_nan()).then_some(error)
}
