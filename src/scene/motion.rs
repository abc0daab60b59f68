//! Things that change over time.

use serde::Deserialize;

/// One number, or one for each axis.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(untagged, expecting = "expected a number or a list of numbers")]
pub enum Numbers {
    /// The same on every axis, or the one angle of a 2D rotation.
    One(f64),
    /// One for each axis.
    Each(Vec<f64>),
}

/// A key-frame. Values are interpolated linearly, and one that a key leaves out stays as in the key before.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Key {
    /// In seconds.
    pub time: f64,
    /// Where a collider's origin, or the centre of the selected vertices, is.
    pub position: Option<Vec<f64>>,
    /// In place of `position`: how far it is from where it began.
    pub translate: Option<Vec<f64>>,
    /// Degrees about `x`, then `y`, then `z`; one number in 2D.
    pub rotate: Option<Numbers>,
    /// A factor on a spring, a force, a pressure, a cable or a field.
    pub strength: Option<f64>,
}

/// An acceleration that acts on all mass.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Field {
    /// A directional field, in m/s².
    pub acceleration: Option<Vec<f64>>,
    /// A circular field `α × (x − center)`, in rad/s²; one number in 2D.
    pub angular_acceleration: Option<Numbers>,
    /// A point on the axis of a circular field; by default the origin.
    pub center: Option<Vec<f64>>,
    /// Its `strength` over time.
    pub keys: Vec<Key>,
}
