//! Fits a network to examples: scales them, starts the weights, and folds the scales into the result.

use faer::{Col, Mat, Scale, Side};
use fastrand::Rng;

use super::network::{Layer, Network};
use super::objective::{Examples, Gains, Objective, Recipe, Snapshots};
use crate::{Error, Result};

/// Fails, and says what to do, in a build that cannot fit networks.
pub(crate) fn check_available() -> Result<()> {
    if cfg!(feature = "neural") {
        return Ok(());
    }
    Err(Error::input(
        "this build runs trained networks but cannot train them; give the body a `model`, or build with \
         `cargo install --path . --features neural`",
    ))
}

/// The network of least squared error. Its outputs keep their proportions, so the larger ones count for more.
pub(crate) fn fit(examples: Examples, recipe: &Recipe, random: &mut Rng) -> Result<Network> {
    let mut regression = Regression::new(examples, recipe, random)?;
    regression.descend(recipe, random)
}

/// The same in rounds, each twice as long as the last, for as long as they lower its error on `checks`. The recipe has
/// the most steps in all. None if no network is worth having: if its outputs are hardly nearer than zeros would be.
pub(crate) fn fit_checked(
    examples: Examples,
    checks: &Examples,
    recipe: &Recipe,
    random: &mut Rng,
) -> Result<Option<Network>> {
    const ROUNDS: u32 = 4;
    /// A round must leave less than this share of the error for there to be another, and a network less to be kept.
    const WORTH_GOING_ON: f64 = 0.97;
    const WORTH_HAVING: f64 = 0.95;

    if examples.outputs.norm_l2() == 0.0 || checks.outputs.norm_l2() == 0.0 {
        return Ok(None);
    }
    let mut regression = Regression::new(examples, recipe, random)?;
    let mut best = None;
    let mut least_error = 1.0;
    let mut done = 0;
    for round in 0..ROUNDS {
        let steps = (recipe.steps << round).div_ceil((1 << ROUNDS) - 1);
        let progress = |step: usize| (recipe.progress)(done + step);
        let network = regression.descend(&Recipe { steps, progress: &progress, ..*recipe }, random)?;
        done += steps;

        let error = checks.error_of(&network);
        log::debug!("after {done} descents the checks have an error of {error:.4}");
        let has_gained = error < WORTH_GOING_ON * least_error;
        if error < least_error {
            least_error = error;
            best = Some(network);
        }
        if !has_gained {
            break;
        }
    }
    Ok(best.filter(|_| least_error < WORTH_HAVING))
}

/// A network that is being fitted, with its examples scaled to suit that.
struct Regression {
    network: [Network; 1],
    scaled: Examples,
    /// What has scaled the inputs, and the factor that gives the outputs back their size.
    mean: Col<f64>,
    whitening: Mat<f64>,
    output_scale: f64,
}

impl Regression {
    fn new(examples: Examples, recipe: &Recipe, random: &mut Rng) -> Result<Self> {
        check_available()?;
        let Examples { mut inputs, outputs, mut gains } = examples;
        let mean = Col::from_fn(inputs.nrows(), |i| inputs.row(i).sum() / inputs.ncols() as f64);
        inputs.col_iter_mut().for_each(|mut column| column -= &mean);
        let whitening = whitening(&inputs)?;
        let size = column_length(&outputs);
        let mut gain = 1.0;
        if let Gains::Each(numbers) | Gains::Axes(numbers) = &mut gains {
            gain = column_length(numbers) / (outputs.nrows() as f64).sqrt();
            *numbers *= Scale(1.0 / gain);
        }
        let scaled = Examples { inputs: &whitening * inputs, outputs: Scale(1.0 / size) * outputs, gains };

        // First units that start nearly linear generalise far better from few examples than steep ones.
        let steepness = 0.6 / column_length(&scaled.inputs).max(1e-9);
        let network = [start([mean.nrows(), scaled.outputs.nrows()], recipe.hidden, steepness, recipe, random)];
        Ok(Self { network, scaled, mean, whitening, output_scale: size / gain })
    }

    /// Goes on from its present weights, and returns the network for the examples as they were given.
    fn descend(&mut self, recipe: &Recipe, random: &mut Rng) -> Result<Network> {
        descend(&mut self.network, &Objective::Regression(&self.scaled), recipe, random)?;
        let [mut network] = self.network.clone();
        network.take_inputs(&self.whitening, &self.mean);
        network.scale_outputs(self.output_scale);
        Ok(network)
    }
}

impl Examples {
    /// As a share of the outputs.
    pub(crate) fn error_of(&self, network: &Network) -> f64 {
        let found = network.forward_all(self.inputs.as_ref());
        let found = found.outputs();
        let gained = |i: usize, j: usize| match &self.gains {
            Gains::None => found[(i, j)],
            Gains::Each(factors) => factors[(i, j)] * found[(i, j)],
            Gains::Axes(axes) => (0..3).map(|axis| axes[(3 * axis + i, j)] * found[(axis, j)]).sum(),
        };
        let (rows, columns) = self.outputs.shape();
        let misses = Mat::from_fn(rows, columns, |i, j| gained(i, j) - self.outputs[(i, j)]);
        misses.norm_l2() / self.outputs.norm_l2()
    }
}

/// A decoder from a point and a snapshot's latent numbers to its field there. Points should be within about 1 of the origin.
pub(crate) fn fit_decoder(snapshots: Snapshots, recipe: &Recipe, random: &mut Rng) -> Result<Network> {
    /// The first layer is so much steeper along the points, which must tell limbs apart.
    const STEEPNESS_OF_POINTS: f64 = 5.0;
    check_available()?;
    let Snapshots { latents, fields, points } = snapshots;
    let size = latents.nrows();
    let given = points.nrows();
    let whitening = whitening(&latents)?;
    let length = column_length(&fields) / (points.ncols() as f64).sqrt();
    let scaled = Snapshots { latents: &whitening * latents, fields: Scale(1.0 / length) * fields, points };

    let mut networks = [start([given + size, 3], recipe.hidden, 0.5, recipe, random)];
    let mut by_point = networks[0].layers[0].weights.subcols_mut(0, given);
    by_point *= Scale(STEEPNESS_OF_POINTS);
    descend(&mut networks, &Objective::Reconstruction(&scaled), recipe, random)?;

    let [mut decoder] = networks;
    let mut scaling = Mat::identity(given + size, given + size);
    scaling.submatrix_mut(given, given, size, size).copy_from(whitening);
    decoder.take_inputs(&scaling, &Col::zeros(given + size));
    decoder.scale_outputs(length);
    Ok(decoder)
}

/// The root of the mean square.
fn column_length(matrix: &Mat<f64>) -> f64 {
    (matrix.norm_l2() / (matrix.ncols() as f64).sqrt()).max(f64::MIN_POSITIVE)
}

/// Random weights, those of the first layer up to `steepness`.
fn start(
    [inputs, outputs]: [usize; 2],
    hidden: &[usize],
    steepness: f64,
    recipe: &Recipe,
    random: &mut Rng,
) -> Network {
    let widths = [&[inputs], hidden, &[outputs]].concat();
    let layer = |n: usize| {
        let range = if n == 0 { steepness } else { (3.0 / widths[n] as f64).sqrt() };
        let range = if n + 2 == widths.len() { 0.1 * range } else { range };
        let weights = Mat::from_fn(widths[n + 1], widths[n], |_, _| range * (2.0 * random.f64() - 1.0));
        Layer { weights, bias: Col::from_fn(widths[n + 1], |_| if n == 0 { 0.8 * random.f64() - 0.4 } else { 0.0 }) }
    };
    Network { layers: (0..widths.len() - 1).map(layer).collect(), activation: recipe.activation }
}

#[cfg(feature = "neural")]
fn descend(networks: &mut [Network], objective: &Objective, recipe: &Recipe, random: &mut Rng) -> Result<()> {
    super::adam::descend(&super::adam::device(), networks, objective, recipe, random)
}

#[cfg(not(feature = "neural"))]
fn descend(_: &mut [Network], _: &Objective, _: &Recipe, _: &mut Rng) -> Result<()> {
    check_available()
}

/// Brings the directions in which inputs vary toward one scale. One that hardly varies stays small, and one that does
/// not vary is dropped.
fn whitening(centred: &Mat<f64>) -> Result<Mat<f64>> {
    let covariance = Scale(1.0 / centred.ncols() as f64) * centred * centred.transpose();
    let eigen =
        covariance.self_adjoint_eigen(Side::Lower).map_err(|_| Error::Solve("the examples are not finite".into()))?;
    let (variances, size) = (eigen.S().column_vector(), centred.nrows());
    let gain = |variance: f64| {
        if variance > 1e-12 * variances[size - 1] {
            (variance + 0.01 * variances[size - 1]).sqrt().recip()
        } else {
            0.0
        }
    };
    Ok(Mat::from_fn(size, size, |i, j| gain(variances[i]) * eigen.U()[(j, i)]))
}
