//! The scenes that are built in.

use supple::{Result, Scene};

macro_rules! demos {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../../fixtures/scenes/", $name, ".toml")))),*] };
}

const DEMOS: [(&str, &str); 7] = demos!["beam", "swing", "twist", "drop", "pachinko", "drum", "press"];

pub(crate) fn names() -> String {
    DEMOS.map(|demo| demo.0).join(", ")
}

pub(crate) fn find(name: &str) -> Option<Result<Scene>> {
    DEMOS.iter().find(|demo| demo.0 == name).map(|demo| Scene::from_toml(demo.1))
}

/// Each demo with the comment that opens its file.
pub(crate) fn help() -> String {
    let about = |(name, text): (&str, &str)| {
        format!("  {name:<9}{}", text.lines().next().unwrap_or("#").trim_start_matches('#'))
    };
    format!("Demos, as in `supple run drop --out drop.gif`:\n{}", DEMOS.map(about).join("\n"))
}
