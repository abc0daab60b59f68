//! Chooses how many fields and cubature cells a linear model needs, and measures its error.

use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::basis::store_subspace;
use super::cubature::{ForceFit, sample_by_leverage, sample_cells};
use super::{Frame, Job, Learned, Run, diagonalized, load_subspace, times_mass, vary};
use crate::basis::fixed::{FixedBasis, Subspace};
use crate::solver::{Cubature, MOST_INVERTED, MOST_UNKNOWNS};
use crate::{Error, Result};

/// The first variations of a scene are never learned from. Half choose the sizes, and half give the held-out error.
pub(crate) const CHECKS: usize = 8;
const CHOOSING: std::ops::Range<usize> = 0..CHECKS / 2;
const HELD_OUT: std::ops::Range<usize> = CHECKS / 2..CHECKS;
/// The variations whose reduced runs give the cubature its poses.
const POSING: std::ops::Range<usize> = CHECKS..CHECKS + 4;

const SIZES: [usize; 8] = [4, 8, 12, 16, 24, 32, 48, 64];
/// Cubature cells to try, for each coordinate.
const DENSITIES: [usize; 5] = [4, 6, 9, 14, 20];
/// The same for each free coordinate, where cells are drawn and not fitted.
const SAMPLE_DENSITIES: [usize; 3] = [15, 30, 60];
/// Up to this many cells, sizes are compared with no cubature at all.
const EXACT_CELLS: usize = 20_000;
const ERROR: f64 = 0.02;
/// The GPU inverts the Hessian of a basis of up to this size, however its groups of four are padded.
const ALWAYS_INVERTED: usize = MOST_INVERTED - 4;

impl Job<'_> {
    /// The most learned fields that [`fit_subspace`] will use.
    pub(crate) fn most_fields(&self) -> usize {
        self.settings.size.unwrap_or(SIZES[SIZES.len() - 1])
    }

    /// Whether runs that start alike soon part, as those of a bouncing body do. Their error then says little about a
    /// model, and errors of shape and force choose its sizes.
    pub(crate) fn is_chaotic(&self) -> bool {
        self.body().is_floating() && !self.world.colliders.is_empty()
    }
}

/// Makes a model of the first few of `fields`. `checks` are the full-order runs of the first [`CHECKS`] variations.
pub(crate) fn fit_subspace(job: &Job, frame: &Frame, fields: &Mat<f64>, checks: &[Run]) -> Result<Learned> {
    let (body, wanted) = (job.body(), job.settings.error.unwrap_or(ERROR));
    if job.settings.size.unwrap_or(SIZES[0]) + frame.size() > MOST_UNKNOWNS {
        let (fixed, most) = (frame.size(), MOST_UNKNOWNS);
        return Err(Error::input(format!(
            "`train.size` and the {fixed} fields for pins and rigid motion exceed {most}"
        )));
    }
    let mut sizes: Vec<usize> = job.settings.size.map_or(SIZES.to_vec(), |size| vec![size]);
    sizes.iter_mut().for_each(|size| *size = fields.ncols().min(*size).min(MOST_UNKNOWNS - frame.size()));
    sizes.retain(|&size| size <= 32 || !job.is_chaotic() || job.settings.size.is_some());
    sizes.dedup();

    let exact = |basis: &Mat<f64>, driven| {
        Arc::new(Subspace::new(body, basis.as_ref(), driven, sample_cells(body, basis, EXACT_CELLS)))
    };
    let shapes = job.is_chaotic().then(|| frame.deformations(&checks[CHOOSING]));
    let ((basis, driven), size_error) = smallest(job, "choosing the size", &sizes, 0.75 * wanted, |size| {
        let (basis, driven) = frame.complete(fields.subcols(0, size));
        let error = match &shapes {
            Some(shapes) => 0.3 * projection_error(job, &basis, shapes),
            None => run_error(job, &exact(&basis, driven), checks, CHOOSING)?,
        };
        Ok(((basis, driven), error))
    })?;

    let cubature = match job.settings.cubature {
        Some(count) if count >= body.cells.len() => sample_cells(body, &basis, count),
        _ if body.rig.is_some() => sample_flesh(job, &basis, driven, checks, wanted.max(1.2 * size_error))?,
        _ => fit_cubature(job, &exact(&basis, driven), &basis, checks, wanted.max(1.2 * size_error))?,
    };

    job.report("measuring the held-out error", 0, 1);
    let basis = if basis.ncols() > ALWAYS_INVERTED { diagonalized(body, &basis, driven, &cubature)? } else { basis };
    let arrays = store_subspace(body, &basis, driven, &cubature);
    let held_out_error = run_error(job, &Arc::new(load_subspace(body, &arrays)?), checks, HELD_OUT)?;
    Ok(Learned { arrays, held_out_error })
}

/// The smallest that keeps the error `wanted`. `exact` is the subspace of `basis` with no cubature to speak of.
fn fit_cubature(job: &Job, exact: &Arc<Subspace>, basis: &Mat<f64>, checks: &[Run], wanted: f64) -> Result<Cubature> {
    let (body, driven) = (job.body(), exact.size() - exact.free);
    job.report("sampling poses", 0, 1);
    let states: Vec<Vec<f64>> = runs(job, exact, POSING)?.into_iter().flat_map(|run| run.coordinates).collect();
    let fit = ForceFit::new(body, basis, basis.ncols() - driven, &states, &mut job.random(Job::FIT_STREAM))?;
    let counts = job
        .settings
        .cubature
        .map_or(DENSITIES.map(|density| density * basis.ncols().max(8)).to_vec(), |count| vec![count]);
    let (cubature, _) = smallest::<Cubature>(job, "fitting the cubature", &counts, wanted, |count| {
        let (cubature, force_error) = fit.solve(count);
        let subspace = Arc::new(Subspace::new(body, basis.as_ref(), driven, cubature.clone()));
        log::debug!("{} cells: force error {force_error:.4}", cubature.cells.len());
        let error = if job.is_chaotic() { 0.0 } else { run_error(job, &subspace, checks, CHOOSING)? };
        Ok((cubature, error.max(0.3 * force_error)))
    })?;
    Ok(cubature)
}

/// The same for a character. Its cells have no stress in the clip's poses, so a sample needs only the right stiffness.
fn sample_flesh(job: &Job, basis: &Mat<f64>, driven: usize, checks: &[Run], wanted: f64) -> Result<Cubature> {
    let body = job.body();
    let free_fields = basis.subcols(0, basis.ncols() - driven).to_owned();
    let usual_counts = SAMPLE_DENSITIES.map(|density| density * free_fields.ncols().max(8)).to_vec();
    let counts = job.settings.cubature.map_or(usual_counts, |count| vec![count]);
    let (cubature, _) = smallest(job, "sampling the cubature", &counts, wanted, |count| {
        let cubature = sample_by_leverage(body, &free_fields, 0.0, count)?;
        let subspace = Arc::new(Subspace::new(body, basis.as_ref(), driven, cubature.clone()));
        Ok((cubature, run_error(job, &subspace, checks, CHOOSING)?))
    })?;
    Ok(cubature)
}

/// The result of the first of `sizes` whose error is `wanted`, or else the first that is nearly as good as any.
fn smallest<T>(
    job: &Job,
    stage: &str,
    sizes: &[usize],
    wanted: f64,
    attempt: impl Fn(usize) -> Result<(T, f64)>,
) -> Result<(T, f64)> {
    let mut tried = Vec::new();
    for (i, &size) in sizes.iter().enumerate() {
        job.report(stage, i, sizes.len());
        let (result, error) = attempt(size)?;
        log::debug!("{stage}: {size} gives an error of {error:.4}");
        if error <= wanted {
            return Ok((result, error));
        }
        tried.push((result, error));
    }
    let least = tried.iter().map(|entry| entry.1).fold(f64::INFINITY, f64::min);
    let first = tried.into_iter().find(|entry| entry.1 <= 1.15 * least);
    first.ok_or_else(|| Error::Solve(format!("{}: no reduced run stayed finite", job.body().name)))
}

fn runs(job: &Job, subspace: &Arc<Subspace>, variations: std::ops::Range<usize>) -> Result<Vec<Run>> {
    let worlds = variations.into_par_iter().map(|index| vary(job, index));
    worlds.map(|world| Run::reduced(&world, FixedBasis::new(&world.bodies[0], subspace))).collect()
}

fn run_error(job: &Job, subspace: &Arc<Subspace>, checks: &[Run], variations: std::ops::Range<usize>) -> Result<f64> {
    let reduced = runs(job, subspace, variations.clone())?;
    Ok(Run::error(reduced.iter().zip(&checks[variations])))
}

/// The share of `shapes` that `basis` does not span.
fn projection_error(job: &Job, basis: &Mat<f64>, shapes: &Mat<f64>) -> f64 {
    let nearest = basis * (times_mass(job.body(), basis.as_ref()).transpose() * shapes);
    (shapes - nearest).norm_l2() / shapes.norm_l2().max(f64::MIN_POSITIVE)
}
