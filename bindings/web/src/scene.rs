//! `Scene`, and the files that scenes name.

use std::path::Path;

use supple::scene::{Domains, Units, WarpKind};
use supple::tools;
use wasm_bindgen::prelude::*;

use crate::convert::{self, Thrown};

/// What `warp` has by default with its network, and so what its baseline gets.
const WARP_DOMAINS: usize = 16;

/// Makes `bytes` the file of this `name`. A browser has no disk, so add every scene, mesh and model before it is read.
#[wasm_bindgen(js_name = addFile)]
pub fn add_file(
    name: &str,
    #[wasm_bindgen(unchecked_param_type = "Uint8Array | ArrayBuffer")] bytes: JsValue,
) -> Thrown<()> {
    supple::io::add_file(name, convert::bytes(name, &bytes)?);
    Ok(())
}

/// Frees all files, and the models that were trained on first use. Simulations go on.
#[wasm_bindgen(js_name = removeFiles)]
pub fn remove_files() {
    supple::io::remove_files();
}

/// The names that `Scene.withMethod` takes.
#[wasm_bindgen(js_name = methodNames)]
pub fn method_names() -> Vec<String> {
    supple::method_names().into_iter().map(String::from).collect()
}

/// The built-in scenes, which `Scene.load` takes by name.
#[wasm_bindgen(js_name = demoNames)]
pub fn demo_names() -> Vec<String> {
    tools::demo_names().into_iter().map(String::from).collect()
}

/// Bodies, and what acts on them. It never changes: each `with` gives a new one.
#[wasm_bindgen]
#[derive(Debug)]
pub struct Scene(pub(crate) supple::Scene);

#[wasm_bindgen]
impl Scene {
    /// What `supple run NAME` runs: a demo, a `.toml`, or a bare mesh, which is dropped on a floor.
    pub fn load(name: &str) -> Thrown<Scene> {
        Ok(Self(tools::load(Path::new(name))?))
    }

    /// From the text of a scene file.
    #[wasm_bindgen(js_name = fromToml)]
    pub fn from_toml(text: &str) -> Thrown<Scene> {
        Ok(Self(supple::Scene::from_toml(text)?))
    }

    /// The mesh in the file of this `name` stands on its base, and a ball pokes it.
    pub fn poked(
        name: &str,
        #[wasm_bindgen(unchecked_optional_param_type = "Units")] units: Option<String>,
    ) -> Thrown<Scene> {
        Ok(Self(tools::poked(Path::new(name), parse_units(units)?)?))
    }

    /// The mesh in the file of this `name` falls on a floor.
    pub fn dropped(
        name: &str,
        #[wasm_bindgen(unchecked_optional_param_type = "Units")] units: Option<String>,
    ) -> Thrown<Scene> {
        Ok(Self(tools::dropped(Path::new(name), parse_units(units)?)?))
    }

    /// The skinned glTF in the file of this `name` plays a `clip`, and its flesh jiggles.
    pub fn animated(
        name: &str,
        clip: &str,
        #[wasm_bindgen(unchecked_optional_param_type = "Units")] units: Option<String>,
    ) -> Thrown<Scene> {
        Ok(Self(tools::animated(Path::new(name), clip, parse_units(units)?)?))
    }

    /// With every body on this `method`, and on the `model` in this file if one is given. A method that needs a model and
    /// has none trains when a simulation is created.
    #[wasm_bindgen(js_name = withMethod)]
    pub fn with_method(&self, method: &str, model: Option<String>) -> Scene {
        let mut scene = tools::with_method(&self.0, method);
        if let Some(model) = model {
            // The scene's paths are relative to its folder, and this one is not.
            scene.body.iter_mut().for_each(|body| body.model = Some(Path::new("/").join(&model)));
        }
        Self(scene)
    }

    /// The baseline of `warp` and of `adaptive`: modal warping on the same domains, and principal components as the decoder.
    #[wasm_bindgen(js_name = withoutNetwork)]
    pub fn without_network(&self) -> Scene {
        let mut scene = self.0.clone();
        for body in &mut scene.body {
            body.adaptive.network = false;
            if body.warp.kind == WarpKind::Network {
                body.warp.kind = WarpKind::ModalWarping;
                body.warp.domains.get_or_insert(Domains::Count(WARP_DOMAINS));
            }
        }
        Self(scene)
    }

    /// The seconds in a step.
    #[wasm_bindgen(getter)]
    pub fn dt(&self) -> f64 {
        self.0.dt
    }

    /// How many steps `supple run` would take.
    #[wasm_bindgen(getter)]
    pub fn steps(&self) -> usize {
        tools::steps_of_run(&self.0, None)
    }

    /// The model files that its bodies name, each once. A demo's are in the site's folder `models`.
    #[wasm_bindgen(getter)]
    pub fn models(&self) -> Vec<String> {
        let paths = self.0.body.iter().filter_map(|body| body.model.as_ref());
        let distinct: std::collections::BTreeSet<_> = paths.map(|path| path.to_string_lossy().into_owned()).collect();
        distinct.into_iter().collect()
    }
}

fn parse_units(units: Option<String>) -> Thrown<Units> {
    units.map_or(Ok(Units::default()), |name| name.parse().map_err(|cause| JsError::new(&format!("{cause}"))))
}
