//! What a network is fitted to, and by which recipe.

use faer::Mat;

use crate::scene::Activation;

/// A column for each example.
pub(crate) struct Examples {
    pub(crate) inputs: Mat<f64>,
    pub(crate) outputs: Mat<f64>,
    pub(crate) gains: Gains,
}

/// What is done to a network's outputs, after which they are to equal those of the examples.
pub(crate) enum Gains {
    None,
    /// Each is multiplied by a factor.
    Each(Mat<f64>),
    /// Three weigh three vectors, whose nine numbers are a column here.
    Axes(Mat<f64>),
}

impl Examples {
    pub(crate) fn new(inputs: Mat<f64>, outputs: Mat<f64>) -> Self {
        Self { inputs, outputs, gains: Gains::None }
    }
}

/// What a decoder of fields learns from.
pub(crate) struct Snapshots {
    /// A column for each snapshot: its latent numbers, and three rows for each point.
    pub(crate) latents: Mat<f64>,
    pub(crate) fields: Mat<f64>,
    /// A column for each point, which begins the decoder's input.
    pub(crate) points: Mat<f64>,
}

#[cfg_attr(not(feature = "neural"), expect(dead_code))]
pub(super) enum Objective<'a> {
    Regression(&'a Examples),
    Reconstruction(&'a Snapshots),
}

/// The shape of a network, and how long it is fitted.
#[cfg_attr(not(feature = "neural"), expect(dead_code))]
pub(crate) struct Recipe<'a> {
    pub(crate) hidden: &'a [usize],
    pub(crate) activation: Activation,
    pub(crate) steps: usize,
    pub(crate) batch: usize,
    /// Is told each finished step.
    pub(crate) progress: &'a dyn Fn(usize),
}
