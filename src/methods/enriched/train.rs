//! From a mesh to a model: the global modes, a local field for each pad, and the cubature.

use std::sync::Arc;

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::database::Database;
use super::start;
use crate::basis::PackedFields;
use crate::basis::dent::{self, Denting, MOST_PADS};
use crate::basis::fixed::{FixedBasis, Subspace};
use crate::io::Archive;
use crate::reduce::{
    Elasticity, ForceFit, Frame, Job, Learned, PadLayout, Poker, Run, modal_fields, problem_in_company, sample_cells,
    store_subspace, times_mass, vary,
};
use crate::solver::cpu::CpuStepper;
use crate::solver::{Cubature, MOST_INVERTED, Problem, REDUCED_TOLERANCE, Stepper};
use crate::{Error, Result};

/// The samples are whole runs, which give the held-out error.
const HELD_OUT: usize = 4;
const GLOBAL_FIELDS: usize = 48;
/// Cells of the cubature for each field.
const CELLS_PER_FIELD: usize = 12;
/// The runs that give the cubature its poses, and the cells that they integrate on.
const POSING_RUNS: usize = 16;
const POSING_CELLS: usize = 3000;
/// The most pads times vertices. The database then fits in a table of any adapter.
const MOST_ENTRIES: usize = 30_000_000;

pub(super) fn samples(job: &Job) -> Result<usize> {
    let most = MOST_INVERTED / 2;
    if job.settings.size > Some(most) {
        return Err(Error::input(format!("`enriched` takes a `train.size` of up to {most}")));
    }
    Poker::check_wanted(job, "enriched").map(|()| HELD_OUT)
}

pub(super) fn fit(job: &Job, samples: Vec<Archive>) -> Result<Learned> {
    let body = &job.world.bodies[0];
    let frame = Frame::new(body)?;
    let modes = modal_fields(job, &frame, job.settings.size.unwrap_or(GLOBAL_FIELDS))?;
    let (basis, driven) = frame.complete(modes.as_ref());

    let mut arrays = Archive::default();
    let free_fields = basis.subcols(0, basis.ncols() - driven);
    let make_database = |poker: Poker| press_pads(job, &poker, free_fields, &mut arrays);
    let denting = Poker::expected(job)?.map(make_database).transpose()?;
    let (cubature, force_error) = fit_cubature(job, &frame, (&basis, driven), denting.as_ref())?;
    arrays.append(store_subspace(body, &basis, driven, &cubature));

    // The weights are the same at every pad, so none is refined and none is zero.
    let pads = denting.map_or(0, |denting| denting.pads.len());
    let figures = [
        ("unrefined_error", force_error),
        ("refined_error", force_error),
        ("zero_share", 0.0),
        ("bytes_per_point", (2 * body.dimension() * body.masses.len() + pads) as f64),
    ];
    arrays.metadata.extend(figures.map(|(key, value)| (key.to_owned(), value.to_string())));

    let truths = samples.iter().map(|sample| Run::from_sample(job, sample)).collect::<Result<Vec<_>>>()?;
    let held_out_error = Run::held_out_error(job, &truths, |problem| start(problem, &arrays, None))?;
    Ok(Learned { arrays, held_out_error })
}

/// Makes the pads and their fields, and adds them to `arrays`. A pad's field is what a pressure on it does beyond the best
/// that the global `free_fields` can do.
fn press_pads(job: &Job, poker: &Poker, free_fields: MatRef<'_, f64>, arrays: &mut Archive) -> Result<Denting> {
    let body = job.body();
    let mut elasticity = Elasticity::beyond(body, free_fields)?;
    let layout = PadLayout::new(job, poker, MOST_PADS.min(MOST_ENTRIES / body.masses.len()));
    let mut fields = PackedFields::empty(body);
    let pads = layout.pressed(job, &mut elasticity, |dents| fields.extend(body, dents));
    pads.store(body, arrays);
    fields.store(arrays, "dent");
    Ok(Denting { pads: Arc::new(pads), shape: Arc::new(Database(fields)) })
}

/// With its error of force. It is fitted at poses that the model reaches with many more cells.
fn fit_cubature(
    job: &Job,
    frame: &Frame,
    (basis, driven): (&Mat<f64>, usize),
    denting: Option<&Denting>,
) -> Result<(Cubature, f64)> {
    job.report("sampling poses", 0, 1);
    let body = job.body();
    let subspace = Arc::new(Subspace::new(body, basis.as_ref(), driven, sample_cells(body, basis, POSING_CELLS)));
    let start_base = |problem: &Problem| -> Result<Box<dyn Stepper>> {
        let budget = problem.reduced_budget(REDUCED_TOLERANCE);
        Ok(Box::new(CpuStepper::new(problem, FixedBasis::new(&problem.body, &subspace), budget)?))
    };
    let momenta = times_mass(body, basis.as_ref());
    let poses_of = |run: usize| -> Result<Vec<Vec<f64>>> {
        let world = vary(job, HELD_OUT + 2 * run + 1);
        let run = Run::of(&world, &mut *dent::start(&problem_in_company(&world)?, denting, None, start_base)?)?;
        let poses = momenta.transpose() * frame.deformations(&[run]);
        Ok(poses.col_iter().map(|pose| pose.iter().copied().collect()).collect())
    };
    let poses = (0..POSING_RUNS).into_par_iter().map(poses_of).collect::<Result<Vec<_>>>()?.concat();

    job.report("fitting the cubature", 0, 1);
    let fit = ForceFit::new(body, basis, basis.ncols() - driven, &poses, &mut job.random(Job::FIT_STREAM))?;
    Ok(fit.solve(job.settings.cubature.unwrap_or(CELLS_PER_FIELD * basis.ncols().max(8))))
}
