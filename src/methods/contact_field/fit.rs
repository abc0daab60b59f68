//! Fits the network of a field, or of a baseline of the same size.

use faer::{Col, Mat};

use crate::Result;
use crate::nn::{self, Examples, Network, Recipe};
use crate::reduce::Job;

pub(super) const HIDDEN: [usize; 2] = [32; 2];
const DESCENTS: usize = 30_000;
/// About how many vertices each dent gives.
pub(super) const POINTS: usize = 120;

/// A network of the shape that the scene asks for, unless none does better than none.
pub(super) fn fit_field(
    job: &Job,
    stage: &str,
    mut learned: Examples,
    mut checks: Examples,
) -> Result<Option<Network>> {
    // Each input gets about the same spread.
    let unit = |input: usize| {
        let values = learned.inputs.row(input);
        let count = values.ncols() as f64;
        let variance = values.squared_norm_l2() / count - (values.sum() / count).powi(2);
        1.0 / (variance.max(0.0).sqrt() + 0.01 * values.norm_max()).max(1e-12)
    };
    let units = Col::from_fn(learned.inputs.nrows(), unit);
    learned.inputs = units.as_diagonal() * &learned.inputs;
    checks.inputs = Mat::from_fn(units.nrows(), checks.inputs.ncols(), |i, j| units[i] * checks.inputs[(i, j)]);

    let steps = job.settings.descents.unwrap_or(DESCENTS);
    let recipe = Recipe {
        hidden: job.settings.hidden.as_deref().unwrap_or(&HIDDEN),
        activation: job.settings.activation.unwrap_or_default(),
        steps,
        batch: 512,
        progress: &|done| job.report_descent(stage, done, steps),
    };
    let mut network = nn::fit_checked(learned, &checks, &recipe, &mut job.random(1 << 52))?;
    network.iter_mut().for_each(|network| network.take_scaled_inputs(&units));
    Ok(network)
}
