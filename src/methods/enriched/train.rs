//! From pokes to a database: the global modes, the local fields, one cubature, and its weights for each point.

use faer::{Col, Mat};
use fastrand::Rng;
use glam::DVec3;
use rayon::prelude::*;

use super::cpu::Enricher;
use super::database::{Database, MOST_LOCAL};
use super::poke::{poke, sites, spacing};
use crate::basis::moving::{MOST_FIELDS, MOST_SIZE, Moving, MovingBasis};
use crate::io::Archive;
use crate::reduce::{
    Components, ForceFit, Frame, Job, Learned, Run, fields, force_rows, modal_fields, orthonormal, random_direction,
    sample_cells, sample_run, side_by_side, sparse_nnls, times_mass, vary, vectors,
};
use crate::solver::Problem;
use crate::world::Solid;
use crate::{Error, Result};

/// The first samples are whole runs, which give the held-out error.
const HELD_OUT: usize = 2;
const GLOBAL: usize = 24;
const LOCAL: usize = 5;
const CUBATURE: usize = 1200;
/// Bound the memory and the time of the cubature's fit.
const MOST_ROWS: usize = 5000;
const MOST_ENTRIES: usize = 50_000_000;
/// A point's weights are refined until they are this near, or a fifth of the cells has one.
const REFINED_ERROR: f64 = 0.005;

pub(super) fn samples(job: &Job) -> Result<usize> {
    Moving::check_pins(job.body())?;
    let most = MOST_SIZE - MOST_FIELDS - 12;
    if job.settings.size > Some(most) || job.settings.local.is_some_and(|count| !(1..=MOST_LOCAL).contains(&count)) {
        return Err(Error::input(format!(
            "`enriched` takes a `train.size` of up to {most}, and a `train.local` from 1 to {MOST_LOCAL}"
        )));
    }
    Ok(HELD_OUT + sites(job)?.0.len())
}

pub(super) fn sample(job: &Job, index: usize) -> Result<Archive> {
    let Some(number) = index.checked_sub(HELD_OUT) else { return sample_run(job, index) };
    let ((sites, depth), mut archive) = (sites(job)?, Archive::default());
    if let Some((hit, local)) = poke(job, sites[number], depth)? {
        let values: Vec<f32> = local.col_iter().flat_map(|column| column.iter().map(|&x| x as f32)).collect();
        archive.insert("hit", &[3], &hit.as_vec3().to_array());
        archive.insert("fields", &[MOST_LOCAL, job.body().masses.len(), 3], &values);
    }
    Ok(archive)
}

/// The hit and the fields of a poke.
fn read(body: &Solid, sample: &Archive) -> Result<(DVec3, Mat<f64>)> {
    let (count, hit) = (body.masses.len(), sample.rows::<f32>("hit", &[])?);
    let values = sample.rows::<f32>("fields", &[count, 3])?;
    Ok((
        glam::Vec3::from_slice(&hit).as_dvec3(),
        fields(body, MOST_LOCAL, |k, v| glam::Vec3::from_slice(&values[3 * (k * count + v)..]).as_dvec3()),
    ))
}

pub(super) fn fit(job: &Job, samples: Vec<Archive>) -> Result<Learned> {
    let (body, frame) = (job.body(), Frame::new(&job.world.bodies[0])?);
    let pokes: Vec<&Archive> = samples[HELD_OUT..].iter().filter(|sample| sample.shapes().count() > 0).collect();
    if pokes.is_empty() {
        return Err(Error::Solve(format!("{}: no poke converged; lower `train.depth`", body.name)));
    }
    let global = frame.complete(modal_fields(job, &frame, job.settings.size.unwrap_or(GLOBAL))?.as_ref()).0;
    let remainder = |own: &Mat<f64>| own - &global * (global.transpose() * times_mass(body, own.as_ref()));

    // One mix for all points keeps their fields in step, which a PCA of each would not.
    job.report("finding principal components", 0, 1);
    let some = pokes.iter().step_by(pokes.len().div_ceil(32)).map(|sample| Ok(remainder(&read(body, sample)?.1)));
    let mix = Components::shared_mix(body, &some.collect::<Result<Vec<_>>>()?, job.settings.local.unwrap_or(LOCAL))?;
    let (cubature, points, local, units, weights) = Default::default();
    let (mut database, mut key_frames) = (
        Database { global: global.clone(), cubature, points, spacing: spacing(job), local, units, weights },
        Vec::new(),
    );
    for sample in pokes {
        let (hit, own) = read(body, sample)?;
        database.points.push(hit);
        database.push_fields(body, &(remainder(&own) * &mix));
        key_frames.push(fields(body, 2, |k, v| vectors(&own, 0)[v] + k as f64 * vectors(&own, 1)[v]));
    }

    let facts = Fitter { job, database: &database, key_frames: &key_frames }.fit()?;
    (database.cubature.cells, database.cubature.weights, database.weights) = (facts.cells, facts.alone, facts.weights);
    let mut arrays = database.store(body);
    let zeros = database.weights.iter().filter(|&&weight| weight == 0.0).count() as f64 / database.weights.len() as f64;
    let bytes =
        (6 * database.local.len() + 4 * (database.weights.len() + database.units.len())) / database.points.len() + 12;
    let figures = [
        ("unrefined_error", facts.errors[0]),
        ("refined_error", facts.errors[1]),
        ("zero_share", zeros),
        ("bytes_per_point", bytes as f64),
    ];
    arrays.metadata.extend(figures.map(|(key, value)| (key.to_owned(), value.to_string())));

    job.report("measuring the held-out error", 0, 1);
    let pair = |index: usize| {
        let world = vary(job, index);
        let (problem, database) = (Problem::new(&world, 0), Database::load(body, &arrays)?);
        let map = MovingBasis::new(&problem, &database.moving(&problem)?, Enricher::new(&problem, database));
        Ok((Run::reduced(&world, map)?, Run::from_sample(job, &samples[index])?))
    };
    let runs = (0..HELD_OUT).into_par_iter().map(pair).collect::<Result<Vec<_>>>()?;
    Ok(Learned { held_out_error: Run::error(runs.iter().map(|(own, truth)| (own, truth))), arrays })
}

struct Fitter<'a> {
    job: &'a Job<'a>,
    database: &'a Database,
    key_frames: &'a [Mat<f64>],
}

struct Fitted {
    cells: Vec<u32>,
    /// The weights for `G` alone, and those of each point.
    alone: Vec<f64>,
    weights: Vec<f32>,
    /// The mean error of force over the points, before and after refinement, in poses that were not fitted.
    errors: [f64; 2],
}

/// The forces of cells in some poses, and their sum over the body.
type Rows = (Mat<f32>, Col<f64>);

fn stacked(parts: &[Rows]) -> Rows {
    let rows: Vec<_> = parts.iter().flat_map(|part| part.0.row_iter()).collect();
    (
        Mat::from_fn(rows.len(), parts[0].0.ncols(), |i, j| rows[i][j]),
        parts.iter().flat_map(|part| part.1.iter().copied()).collect(),
    )
}

impl Fitter<'_> {
    /// In `[G L]` for a hit near `point`, about its key-frames; or in `G` alone, about those of all points. Forces are those on
    /// the whole basis, or on `G` if they are `global`.
    fn rows(
        &self,
        (point, global): (Option<usize>, bool),
        cells: &[u32],
        poses: usize,
        random: &mut Rng,
    ) -> Result<Rows> {
        let (body, database) = (self.job.body(), self.database);
        let aside = 0.6 * database.spacing * random.f64().sqrt() * random_direction(random, body.dimension());
        let blend = point.and_then(|point| database.blend(database.points[point] + aside));
        let local = blend.map(|blend| database.blended_fields(body, &blend));
        let basis = orthonormal(
            body,
            side_by_side(&[&database.global].into_iter().chain(&local).map(Mat::as_ref).collect::<Vec<_>>()).as_ref(),
        );
        let frames = match blend {
            Some(blend) => blend
                .iter()
                .fold(Mat::zeros(basis.nrows(), 2), |sum, &(i, share)| sum + faer::Scale(share) * &self.key_frames[i]),
            None => side_by_side(
                &self
                    .key_frames
                    .iter()
                    .step_by(self.key_frames.len().div_ceil(32))
                    .map(Mat::as_ref)
                    .collect::<Vec<_>>(),
            ),
        };
        let states: Vec<Vec<f64>> = (basis.transpose() * times_mass(body, frames.as_ref()))
            .col_iter()
            .map(|state| state.iter().copied().collect())
            .collect();
        force_rows(
            body,
            (&basis, if global { database.global.ncols() } else { basis.ncols() }),
            &states,
            poses,
            cells,
            random,
        )
    }

    fn fit(&self) -> Result<Fitted> {
        let (job, body, count) = (self.job, self.job.body(), self.database.points.len());
        job.report("fitting the cubature", 0, 1);
        let size = self.database.global.ncols();
        let chosen: Vec<usize> = (0..count).step_by((3 * size * count).div_ceil(MOST_ROWS)).collect();
        let poses = (MOST_ROWS / (size * chosen.len())).clamp(3, 24);
        let deepest = side_by_side(&chosen.iter().map(|&i| self.key_frames[i].subcols(1, 1)).collect::<Vec<_>>());
        let candidates = sample_cells(body, &deepest, MOST_ENTRIES / MOST_ROWS).cells;
        let parts = chosen.iter().map(|&point| (Some(point), poses)).chain([(None, 18)]).enumerate();
        let parts = parts
            .map(|(n, (point, poses))| self.rows((point, true), &candidates, poses, &mut job.random(n + (1 << 40))))
            .collect::<Result<Vec<_>>>()?;
        let (forces, target) = stacked(&parts);
        let rows = forces.nrows();
        let cubature =
            ForceFit::from_forces(candidates, forces, rows, target).solve(job.settings.cubature.unwrap_or(CUBATURE)).0;

        let refine = |n: usize| {
            job.report("refining the weights", n, count + 1);
            let (point, random) = ((n < count).then_some(n), &mut job.random(n + (1 << 41)));
            let parts =
                (0..9).map(|_| self.rows((point, false), &cubature.cells, 6, random)).collect::<Result<Vec<_>>>()?;
            let ((forces, target), (check, truth)) = (stacked(&parts[1..]), &parts[0]);
            let refined = sparse_nnls(
                &Mat::from_fn(forces.nrows(), forces.ncols(), |i, j| forces[(i, j)].into()),
                &target,
                REFINED_ERROR,
                (cubature.cells.len() / 5).max(2 * size),
            );
            let error = |weights: &[f64]| {
                let found = Col::from_fn(truth.nrows(), |i| {
                    check.row(i).iter().zip(weights).map(|(&force, weight)| f64::from(force) * weight).sum::<f64>()
                });
                (found - truth).norm_l2() / truth.norm_l2()
            };
            Ok(([error(&cubature.weights), error(&refined)], refined))
        };
        let mut all = (0..=count).into_par_iter().map(refine).collect::<Result<Vec<_>>>()?;
        let alone = all.pop().unwrap_or_default().1;
        let errors = [0, 1].map(|k| all.iter().map(|own| own.0[k]).sum::<f64>() / count as f64);
        Ok(Fitted {
            cells: cubature.cells,
            alone,
            weights: all.iter().flat_map(|own| &own.1).map(|&weight| weight as f32).collect(),
            errors,
        })
    }
}
