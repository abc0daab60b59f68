//! How a character's clip is named and played.

use serde::{Deserialize, Deserializer};

/// How the clip of a body with an `animation` is played.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields, expecting = "a table, as in `playback = { speed = 2, loop = true }`")]
#[non_exhaustive]
pub struct Playback {
    /// The seconds of the clip in each second of the run; by default 1.
    pub speed: f64,
    /// Whether it starts again when it ends. By default its last pose holds.
    #[serde(rename = "loop")]
    pub is_looped: bool,
}

impl Default for Playback {
    fn default() -> Self {
        Self { speed: 1.0, is_looped: false }
    }
}

/// Reads a clip's name, or its number as text.
pub(super) fn clip_name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected the name or the number of a clip")]
    enum Clip {
        Name(String),
        Number(usize),
    }
    Ok(Some(match Clip::deserialize(deserializer)? {
        Clip::Name(name) => name,
        Clip::Number(number) => number.to_string(),
    }))
}
