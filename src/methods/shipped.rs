//! The scenes and models of `fixtures/`, for tests.

use crate::io::{Archive, read_bytes};
use crate::scene::Scene;
use crate::world::World;

pub(super) fn shipped(name: &str) -> (World, Archive) {
    let scene = Scene::load(format!("{}/fixtures/scenes/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let bytes = read_bytes(&scene.locate(scene.body[0].model.as_ref().unwrap())).unwrap();
    (World::new(&scene).unwrap(), Archive::from_bytes(&bytes).unwrap())
}
