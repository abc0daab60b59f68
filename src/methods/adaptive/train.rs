//! Fits the seeds and the decoder to the snapshots that `pca` would take of the same scene.

use std::ops::Range;

use faer::Mat;
use rayon::prelude::*;

use super::cpu::Adapter;
use super::decoder::Decoder;
use super::model::{Coder, FURTHER, points};
use super::subspace;
use crate::basis::moving::{MOST_FIELDS, MovingBasis};
use crate::io::Archive;
use crate::nn::{self, Examples, Network, Recipe, Snapshots};
use crate::reduce::{CHECKS, Components, Frame, Job, Learned, Run, fields, times_mass, vary, vectors};
use crate::solver::Problem;
use crate::world::Solid;
use crate::{Error, Result};

const RUNS: usize = 16;
const SIZE: usize = 16;
const HIDDEN: [usize; 3] = [32; 3];
const DESCENTS: usize = 10_000;
/// The network is kept if it leaves less than this share of the runs' error.
const WORTH_KEEPING: f64 = 0.85;
/// The unit of the model's points, as a share of the diagonal. They are then within about 1 of the centre.
const POINT_UNIT: f64 = 0.4;
/// Bounds the memory and the time of the decomposition.
const MOST_SNAPSHOTS: usize = 800;
/// Of the runs that are not learned from, those that end the fit and judge the network, and those that give the held-out error.
const CHECKED: Range<usize> = 0..CHECKS / 2;
const HELD_OUT: Range<usize> = CHECKS / 2..CHECKS;

pub(super) fn samples(job: &Job) -> Result<usize> {
    nn::check_point_shape(job.settings.hidden.as_deref().unwrap_or(&HIDDEN), nn::MOST_POINT_WIDTH)?;
    if job.settings.size.is_some_and(|size| size % 4 != 0 || size > MOST_FIELDS) {
        return Err(Error::input(format!(
            "`adaptive` takes a `train.size` that is a multiple of 4, up to {MOST_FIELDS}"
        )));
    }
    Ok(CHECKS + job.settings.runs.unwrap_or(RUNS))
}

pub(super) fn fit(job: &Job, samples: Vec<Archive>) -> Result<Learned> {
    let body = job.body();
    let frame = Frame::new(&job.world.bodies[0])?;
    let runs = samples.into_iter().map(|sample| Run::from_sample(job, &sample)).collect::<Result<Vec<_>>>()?;
    let [snapshots, checks, held_out] =
        [&runs[CHECKS..], &runs[CHECKED], &runs[HELD_OUT]].map(|runs| frame.remainder(frame.deformations(runs)));

    job.report("finding principal components", 0, 1);
    let size = job.settings.size.unwrap_or(SIZE);
    let [components, all_duals] = components(job, &frame, &snapshots, size + FURTHER)?;
    let (seeds, further) = components.split_at_col(size);
    let (duals, further_duals) = all_duals.split_at_col(size);
    let latents = duals.transpose() * &snapshots;
    let scale = latents.norm_l2() / (latents.ncols() as f64).sqrt();
    let radius = POINT_UNIT * body.diagonal;
    let points = points(body, radius);

    // The network learns what the seeds leave.
    let steps = job.settings.descents.unwrap_or(DESCENTS);
    let recipe = Recipe {
        hidden: job.settings.hidden.as_deref().unwrap_or(&HIDDEN),
        activation: job.settings.activation.unwrap_or_default(),
        steps,
        batch: 512,
        progress: &|done| job.report_descent("fitting the decoder", done, steps),
    };
    let random = &mut job.random(Job::FIT_STREAM);
    let decoder = if job.settings.pointwise {
        let fields = in_own_axes(body, &(&snapshots - seeds * &latents));
        let points = Mat::from_fn(3, points.len(), |i, j| points[j][i]);
        Decoder::Pointwise(nn::fit_decoder(Snapshots { latents, fields, points }, &recipe, random)?)
    } else {
        let examples_of =
            |fields: &Mat<f64>| Examples::new(duals.transpose() * fields, further_duals.transpose() * fields);
        let network = nn::fit_checked(examples_of(&snapshots), &examples_of(&checks), &recipe, random)?;
        network.map_or(Decoder::Linear, |network| Decoder::Components { fields: further.to_owned(), network })
    };
    let encoder = Network::linear(Mat::identity(size, size));
    let mut coder = Coder { duals: duals.to_owned(), encoder, seeds: Some(seeds.to_owned()), decoder, points, scale };

    // A decoder that reconstructs better can still run worse. Runs that tumble part from any truth, and cannot tell.
    if matches!(coder.decoder, Decoder::Components { .. }) && !job.is_chaotic() {
        job.report("trying the decoder", 0, 1);
        let linear = Coder { decoder: Decoder::Linear, ..coder.clone() };
        let with_network = error_of_runs(job, &coder, &runs, CHECKED)?;
        let without = error_of_runs(job, &linear, &runs, CHECKED)?;
        log::debug!("the checks are {with_network:.4} off with the network, and {without:.4} without");
        if with_network >= WORTH_KEEPING * without {
            coder = linear;
        }
    }

    job.report("measuring the held-out error", 0, 1);
    let mut arrays = coder.store(body, radius);
    let [by_seeds, by_decoder] = reconstruction_errors(body, &coder, &held_out);
    arrays.metadata.insert("pca_reconstruction_error".into(), by_seeds.to_string());
    arrays.metadata.insert("reconstruction_error".into(), by_decoder.to_string());
    arrays.metadata.insert("decoder".into(), coder.decoder.name().into());
    Ok(Learned { held_out_error: error_of_runs(job, &Coder::load(body, &arrays)?, &runs, HELD_OUT)?, arrays })
}

/// Of free runs of those `variations`, against their `truths`.
fn error_of_runs(job: &Job, coder: &Coder, truths: &[Run], variations: Range<usize>) -> Result<f64> {
    let run = |index: usize| {
        let world = vary(job, index);
        let problem = Problem::new(&world, 0);
        let moving = subspace::moving(&problem, coder)?;
        Run::reduced(&world, MovingBasis::new(&problem, &moving, Adapter::new(&problem.body, coder.clone())))
    };
    let runs = variations.clone().into_par_iter().map(run).collect::<Result<Vec<_>>>()?;
    Ok(Run::error(runs.iter().zip(&truths[variations])))
}

/// So many principal components of the `snapshots`, and the fields that give their coordinates. Any that the snapshots lack
/// are zero.
fn components(job: &Job, frame: &Frame, snapshots: &Mat<f64>, size: usize) -> Result<[Mat<f64>; 2]> {
    let body = job.body();
    let stride = snapshots.ncols().div_ceil(MOST_SNAPSHOTS).max(1);
    let thinned = Mat::from_fn(snapshots.nrows(), snapshots.ncols() / stride, |i, j| snapshots[(i, j * stride)]);
    let mut components = Components::new(body, &thinned, size, 1.0)?;
    if components.fields.ncols() == 0 {
        return Err(Error::Solve(format!("{}: no training run deforms it", body.name)));
    }
    components.fields.resize_with(snapshots.nrows(), size, |_, _| 0.0);

    // The solver has the affine motions of a body with no pin anyway, so the encoder is blind to them.
    let mut duals = components.duals(body);
    if !body.has_pins() {
        let (affine, _) = frame.complete(snapshots.subcols(0, 0));
        duals -= times_mass(body, (&affine * (affine.transpose() * &duals)).as_ref());
    }
    Ok([components.fields, duals])
}

fn in_own_axes(body: &Solid, in_world: &Mat<f64>) -> Mat<f64> {
    fields(body, in_world.ncols(), |j, v| body.rotation.conjugate() * vectors(in_world, j)[v])
}

/// As shares of the `snapshots`: by the seeds alone, and with the network.
fn reconstruction_errors(body: &Solid, coder: &Coder, snapshots: &Mat<f64>) -> [f64; 2] {
    let latents = coder.duals.transpose() * snapshots;
    let left = coder.seeds.as_ref().map_or(snapshots.clone(), |seeds| snapshots - seeds * &latents);
    let squared_miss = |j: usize| {
        (coder.decoder.field(body, &coder.points, latents.col_as_slice(j)) - left.subcols(j, 1)).squared_norm_l2()
    };
    let misses: Vec<f64> = (0..left.ncols()).into_par_iter().map(squared_miss).collect();
    [left.norm_l2(), misses.iter().sum::<f64>().sqrt()].map(|miss| miss / snapshots.norm_l2().max(f64::MIN_POSITIVE))
}
