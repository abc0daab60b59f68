//! Fits the seeds and the decoder to the snapshots that `pca` would take of the same scene.

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::cpu::Adapter;
use super::model::{Coder, points};
use super::subspace;
use crate::basis::moving::{MOST_FIELDS, MovingBasis};
use crate::io::Archive;
use crate::nn::{self, Network, Recipe, Snapshots};
use crate::reduce::{CHECKS, Components, Frame, Job, Learned, Run, fields, times_mass, vary, vectors};
use crate::solver::Problem;
use crate::world::Solid;
use crate::{Error, Result};

const RUNS: usize = 16;
const SIZE: usize = 16;
const HIDDEN: [usize; 3] = [32; 3];
const DESCENTS: usize = 10_000;
/// Bounds the memory and the time of the decomposition.
const MOST_SNAPSHOTS: usize = 800;
/// Of the runs that are not learned from, those that give the held-out error.
const HELD_OUT: std::ops::Range<usize> = CHECKS / 2..CHECKS;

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
    let [snapshots, held_out] =
        [&runs[CHECKS..], &runs[HELD_OUT]].map(|runs| frame.remainder(frame.deformations(runs)));

    job.report("finding principal components", 0, 1);
    let [seeds, duals] = components(job, &frame, &snapshots)?;

    // The network learns what those leave.
    let latents = duals.transpose() * &snapshots;
    let radius = 0.4 * body.diagonal;
    let points = points(body, radius);
    let scale = latents.norm_l2() / (latents.ncols() as f64).sqrt();
    let left = Snapshots {
        fields: in_own_axes(body, &(&snapshots - &seeds * &latents)),
        points: Mat::from_fn(3, points.len(), |i, j| points[j][i]),
        latents,
    };
    let steps = job.settings.descents.unwrap_or(DESCENTS);
    let recipe = Recipe {
        hidden: job.settings.hidden.as_deref().unwrap_or(&HIDDEN),
        activation: job.settings.activation.unwrap_or_default(),
        steps,
        batch: 512,
        progress: &|done| job.report_descent("fitting the decoder", done, steps),
    };
    let decoder = nn::fit_decoder(left, &recipe, &mut job.random(usize::MAX / 2))?;
    let encoder = Network::linear(Mat::identity(seeds.ncols(), seeds.ncols()));
    let coder = Coder { duals, encoder, seeds: Some(seeds), decoder, points, scale };

    job.report("measuring the held-out error", 0, 1);
    let mut arrays = coder.store(body, radius);
    let [by_seeds, by_decoder] = reconstruction_errors(body, &coder, &held_out);
    arrays.metadata.insert("pca_reconstruction_error".into(), by_seeds.to_string());
    arrays.metadata.insert("reconstruction_error".into(), by_decoder.to_string());
    let run = |index: usize| {
        let world = vary(job, index);
        let problem = Problem::new(&world, 0);
        let coder = Coder::load(body, &arrays)?;
        let moving = subspace::moving(&problem, &coder)?;
        Run::reduced(&world, MovingBasis::new(&problem, &moving, Adapter::new(&problem.body, coder)))
    };
    let reduced = HELD_OUT.into_par_iter().map(run).collect::<Result<Vec<_>>>()?;
    Ok(Learned { held_out_error: Run::error(reduced.iter().zip(&runs[HELD_OUT])), arrays })
}

/// The principal components of the `snapshots`, and the fields that give their coordinates. Any that the snapshots lack
/// are zero.
fn components(job: &Job, frame: &Frame, snapshots: &Mat<f64>) -> Result<[Mat<f64>; 2]> {
    let body = job.body();
    let size = job.settings.size.unwrap_or(SIZE);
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
    let left = in_own_axes(body, &left);
    let squared_miss = |j: usize| {
        let inputs = Coder::inputs(&coder.points, latents.col_as_slice(j));
        let truth = MatRef::from_column_major_slice(left.col_as_slice(j), 3, inputs.ncols());
        (coder.decoder.forward_all(inputs.as_ref()).outputs() - truth).squared_norm_l2()
    };
    let misses: Vec<f64> = (0..left.ncols()).into_par_iter().map(squared_miss).collect();
    [left.norm_l2(), misses.iter().sum::<f64>().sqrt()].map(|miss| miss / snapshots.norm_l2().max(f64::MIN_POSITIVE))
}
