//! Fits the autoencoder to the snapshots that `pca` would take of the same scene.

use faer::Mat;
use rayon::prelude::*;

use super::cpu::Adapter;
use super::model::{Coder, points};
use crate::basis::moving::{MOST_FIELDS, Moving, MovingBasis};
use crate::io::Archive;
use crate::nn::{self, Recipe, Snapshots};
use crate::reduce::{CHECKS, Components, Frame, Job, Learned, Run, times_mass, vary};
use crate::solver::Problem;
use crate::{Error, Result};

const RUNS: usize = 16;
const SIZE: usize = 16;
/// Principal components that the encoder's first layer takes.
const CODES: usize = 48;
const HIDDEN: [usize; 3] = [32; 3];
const DESCENTS: usize = 40_000;
/// Bounds the memory and the time of the decomposition.
const MOST_SNAPSHOTS: usize = 800;
/// Of the runs that are not learned from, those that give the held-out error.
const HELD_OUT: std::ops::Range<usize> = CHECKS / 2..CHECKS;

pub(super) fn samples(job: &Job) -> Result<usize> {
    Moving::check_pins(job.body())?;
    nn::check_point_shape(job.settings.hidden.as_deref().unwrap_or(&HIDDEN), nn::MOST_POINT_WIDTH)?;
    if job.settings.size.is_some_and(|size| size % 4 != 0 || size > MOST_FIELDS) {
        return Err(Error::input(format!(
            "`adaptive` takes a `train.size` that is a multiple of 4, up to {MOST_FIELDS}"
        )));
    }
    Ok(CHECKS + job.settings.runs.unwrap_or(RUNS))
}

pub(super) fn fit(job: &Job, samples: Vec<Archive>) -> Result<Learned> {
    let (body, frame) = (job.body(), Frame::new(&job.world.bodies[0])?);
    let runs = samples.into_iter().map(|sample| Run::from_sample(job, &sample)).collect::<Result<Vec<_>>>()?;
    job.report("finding principal components", 0, 1);
    let [fields, held_out] = [&runs[CHECKS..], &runs[HELD_OUT]].map(|runs| frame.remainder(frame.deformations(runs)));
    let stride = fields.ncols().div_ceil(MOST_SNAPSHOTS);
    let components = Components::new(
        body,
        &Mat::from_fn(fields.nrows(), fields.ncols() / stride, |i, j| fields[(i, j * stride)]),
        CODES,
        0.3,
    )?;
    if components.fields.ncols() == 0 {
        return Err(Error::Solve(format!("{}: no training run deforms it", body.name)));
    }
    // The solver has the affine motions anyway, so the encoder is blind to them.
    let (affine, duals) = (frame.complete(fields.subcols(0, 0)).0, components.duals(body));
    let duals = &duals - times_mass(body, (&affine * (affine.transpose() * &duals)).as_ref());

    let (radius, steps) = (0.4 * body.diagonal, job.settings.descents.unwrap_or(DESCENTS));
    let (points, codes) = (points(body, radius), duals.transpose() * &fields);
    let own_axes = |fields: &Mat<f64>| {
        crate::reduce::fields(body, fields.ncols(), |j, v| {
            body.rotation.conjugate() * crate::reduce::vectors(fields, j)[v]
        })
    };
    let snapshots = Snapshots {
        codes: codes.clone(),
        fields: own_axes(&fields),
        points: Mat::from_fn(3, points.len(), |i, j| points[j][i]),
    };
    let progress = |done: usize| job.report_descent("fitting the autoencoder", done, steps);
    let (hidden, activation) =
        (job.settings.hidden.as_deref().unwrap_or(&HIDDEN), job.settings.activation.unwrap_or_default());
    let recipe = Recipe { hidden, activation, steps, batch: 512, progress: &progress };
    let [encoder, decoder] =
        nn::fit_autoencoder(snapshots, job.settings.size.unwrap_or(SIZE), &recipe, &mut job.random(usize::MAX / 2))?;
    let scale = encoder.forward_all(codes.as_ref()).outputs().norm_l2() / (codes.ncols() as f64).sqrt();
    let coder = Coder { duals, encoder, decoder, points, scale };

    job.report("measuring the held-out error", 0, 1);
    let (mut arrays, truth) = (coder.store(body, radius), own_axes(&held_out));
    let miss = |j: usize| {
        let inputs = Coder::inputs(&coder.points, &coder.encode(crate::reduce::vectors(&held_out, j)));
        (coder.decoder.forward_all(inputs.as_ref()).outputs()
            - faer::MatRef::from_column_major_slice(truth.col_as_slice(j), 3, inputs.ncols()))
        .squared_norm_l2()
    };
    let error = (0..truth.ncols()).map(miss).sum::<f64>().sqrt() / truth.norm_l2().max(f64::MIN_POSITIVE);
    arrays.metadata.insert("reconstruction_error".into(), error.to_string());
    let run = |index: usize| {
        let world = vary(job, index);
        let (problem, coder) = (Problem::new(&world, 0), Coder::load(body, &arrays)?);
        Run::reduced(
            &world,
            MovingBasis::new(&problem, &coder.moving(&problem.body)?, Adapter::new(&problem.body, coder)),
        )
    };
    let reduced = HELD_OUT.into_par_iter().map(run).collect::<Result<Vec<_>>>()?;
    Ok(Learned { held_out_error: Run::error(reduced.iter().zip(&runs[HELD_OUT])), arrays })
}
