//! The scenes and models of `fixtures/`, for tests.

use crate::io::{Archive, read_bytes};
use crate::scene::Scene;
use crate::world::World;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures");

pub(super) fn shipped(name: &str) -> (World, Archive) {
    let scene = Scene::load(format!("{FIXTURES}/scenes/{name}.toml")).unwrap();
    let bytes = read_bytes(&scene.locate(scene.body[0].model.as_ref().unwrap())).unwrap();
    (World::new(&scene).unwrap(), Archive::from_bytes(&bytes).unwrap())
}

/// The small model of a method that format 1 has, with its scene.
pub(super) fn released(method: &str) -> (World, Archive) {
    let scene = Scene::load(format!("{FIXTURES}/formats/scene.toml")).unwrap();
    let bytes = std::fs::read(format!("{FIXTURES}/formats/1/{method}.safetensors")).unwrap();
    (World::new(&scene).unwrap(), Archive::from_bytes(&bytes).unwrap())
}
