//! The choices of the method `adaptive`.

use serde::Deserialize;

/// How a body on `adaptive` makes each step's basis. A model serves any of them.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Adaptive {
    /// `m`: how many of the last states the history basis is fitted to; by default 20.
    pub history: usize,
    /// `λ`: 0 for the history basis, 1 for the decoder's Jacobian; by default 0.2.
    pub blend: f64,
    /// Whether the decoder has its network. Without that it is the principal components, which is the baseline.
    pub network: bool,
    /// How many cells give the change of the forces within a step; by default 40 for each field of the basis.
    pub sample: Option<usize>,
}

impl Default for Adaptive {
    fn default() -> Self {
        Self { history: 20, blend: 0.2, network: true, sample: None }
    }
}
