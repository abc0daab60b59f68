//! The scenes that are built in.

use std::path::Path;

use super::BodyModel;
use crate::io::files;
use crate::scene::{MeshSource, unknown_name};
use crate::{Error, Model, Result, Scene};

macro_rules! demos {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../fixtures/scenes/", $name, ".toml")))),*] };
}

const DEMOS: [(&str, &str); 22] = demos![
    "poke",
    "jelly-circle",
    "beam",
    "swing",
    "twist",
    "drop",
    "pachinko",
    "drum",
    "press",
    "wring",
    "character",
    "tee",
    "tree",
    "tumble",
    "crowd",
    "pile",
    "coil",
    "pneumatic",
    "gripper",
    "jelly-3d",
    "two-contacts",
    "adaptive-bend"
];

macro_rules! models {
    ($($name:literal),*) => {
        [$((concat!("../models/", $name, ".safetensors"), include_bytes!(concat!("../../fixtures/models/", $name, ".safetensors")) as &[u8])),*]
    };
}

/// The models that demos name, by the path that they give, and then those of [`give_tour_model`]. Each of the latter is
/// made by `supple train DEMO --method METHOD --out DEMO-METHOD.safetensors`.
///
/// They would be most of a browser's download, so there they are [files](crate::io::files) that are added when needed.
static MODELS: &[(&str, &[u8])] = if cfg!(browser) {
    &[]
} else {
    &models!["jelly-circle", "jelly-3d", "adaptive", "pile", "swing-modal", "swing-pca", "jelly-3d-handles"]
};

/// The one mesh file that a demo names, by the path that it gives. `cargo run --example character` makes it.
static CHARACTER: (&str, &[u8]) = ("../character.glb", include_bytes!("../../fixtures/character.glb"));

/// The names of the scenes that are built in.
pub fn demo_names() -> Vec<&'static str> {
    DEMOS.map(|demo| demo.0).into()
}

/// The built-in scene of this `name`. Build it with its [`demo_models`](super::demo_models).
pub fn demo(name: &str) -> Result<Scene> {
    find(name).ok_or_else(|| Error::input(unknown_name("demo", name, &demo_names())))?
}

pub(crate) fn text(name: &str) -> Option<&'static str> {
    DEMOS.iter().find(|demo| demo.0 == name).map(|demo| demo.1)
}

pub(crate) fn find(name: &str) -> Option<Result<Scene>> {
    let mut scene = Scene::from_toml(text(name)?);
    for body in scene.iter_mut().flat_map(|scene| &mut scene.body) {
        // Their files are not built in, so another method trains on the demo's own keys.
        body.train.interactions.clear();
        let (path, bytes) = CHARACTER;
        if matches!(&body.mesh, MeshSource::File(named) if named == Path::new(path)) {
            body.mesh = MeshSource::Contents(path.into(), bytes.into());
        }
    }
    Some(scene)
}

/// The built-in models that a demo's bodies name; none for another scene. A browser has none built in, and reads them
/// as files, such as `models/jelly-3d.safetensors`.
pub fn models(scene: &Scene) -> Result<Vec<BodyModel>> {
    let named = scene.body.first().and_then(|body| body.model.as_deref()).filter(|_| scene.path.is_none());
    let Some((_, bytes)) = MODELS.iter().find(|(path, _)| Some(Path::new(path)) == named) else {
        return Ok(Vec::new());
    };
    let model = Model::from_bytes(bytes)?;
    Ok((0..scene.body.len()).map(|body| (body, model.clone())).collect())
}

/// Gives the `scene` of a demo the model that is built in for it and `method`, if there is one, so that the tour of
/// `bench` need not train it.
pub(crate) fn give_tour_model(scene: &mut Scene, demo: &str, method: &str) {
    let path = format!("../models/{demo}-{method}.safetensors");
    let is_at_hand = MODELS.iter().any(|model| model.0 == path) || (cfg!(browser) && files::is_file(Path::new(&path)));
    if scene.path.is_none() && is_at_hand {
        for body in &mut scene.body {
            body.model = Some(path.clone().into());
        }
    }
}

/// Each demo with the comment that opens its file.
#[cfg(feature = "cli")]
pub(crate) fn help() -> String {
    let about = |(name, text): (&str, &str)| {
        format!("  {name:<14}{}", text.lines().next().unwrap_or("#").trim_start_matches('#'))
    };
    format!("Demos, as in `supple run drop --out drop.gif`:\n{}", DEMOS.map(about).join("\n"))
}
