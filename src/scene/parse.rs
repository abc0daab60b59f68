//! Reading a scene's text, with messages that say where it is wrong.

use super::Scene;
use crate::{Error, Result};

/// What serde says, and what a scene's author would call that.
const PLAIN_WORDS: [(&str, &str); 3] = [
    ("missing field", "missing key"),
    ("expected f64", "expected a number"),
    ("expected usize", "expected a whole number, from 0 up"),
];

impl Scene {
    /// Parses the text of a scene file. Its paths are relative to the working folder until `path` is set.
    pub fn from_toml(text: &str) -> Result<Self> {
        let text = super::spelling::normalize(text);
        toml::from_str(&text).map_err(|error| {
            let problem = Error::input(reword(error.message().trim()));
            match error.span().and_then(|span| text.get(..span.start)) {
                Some(before) => problem.at(format!("line {}", before.matches('\n').count() + 1)),
                None => problem,
            }
        })
    }

    /// The same from JSON that has a scene file's keys, in lower case.
    pub fn from_json(text: &str) -> Result<Self> {
        let value: serde_json::Value = serde_json::from_str(text).map_err(Error::input)?;
        serde_path_to_error::deserialize(value).map_err(|error| {
            let problem = Error::input(reword(&error.inner().to_string()));
            if error.path().iter().next().is_some() { problem.at(error.path()) } else { problem }
        })
    }
}

/// Turns serde's list of what it expected into a suggestion.
fn reword(message: &str) -> String {
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    match quoted.split_first() {
        Some((found, known)) if message.starts_with("unknown field") => unknown_name("key", found, known),
        Some((found, known)) if message.starts_with("unknown variant") => unknown_name("value", found, known),
        _ => PLAIN_WORDS.iter().fold(message.to_owned(), |message, (serde, plain)| message.replace(serde, plain)),
    }
}

/// The message for a `kind` of name that is not among the `known` ones.
pub(crate) fn unknown_name(kind: &str, found: &str, known: &[&str]) -> String {
    let likeness = |name: &&&str| strsim::jaro_winkler(&found.to_lowercase(), &name.to_lowercase());
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(&nearest) > 0.7 => format!("unknown {kind} `{found}`; did you mean `{nearest}`?"),
        Some(_) => format!("unknown {kind} `{found}`; the known ones are {}", known.join(", ")),
        None => format!("unknown {kind} `{found}`; there are none"),
    }
}
