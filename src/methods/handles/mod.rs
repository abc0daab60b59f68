//! `handles`: biharmonic coordinates of point and rigid-frame handles. It is the linear baseline of `corrected`.

pub(super) mod cubature;
pub(super) mod model;

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::{Method, Serves, Trainer};
use crate::Result;
use crate::gpu::Gpu;
use crate::io::Archive;
use crate::reduce::{Handles, Job, Learned, Run, fields, orthonormal, sample_run, vary};
use crate::solver::cpu::{CpuStepper, HandleMap};
use crate::solver::gpu::HandleStepper;
use crate::solver::moving::Moving;
use crate::solver::rig::{Instance, Rig};
use crate::solver::{Problem, REDUCED_TOLERANCE, Stepper};
use crate::world::Solid;

pub(super) const METHOD: Method = Method {
    name: "handles",
    start: |problem, archive, gpu| start(problem, model::load(&problem.body, archive)?, gpu),
    serves: Serves::OneBody,
    joins: true,
    trainer: Some(Trainer { is_neural: false, plan: None, samples, sample: sample_run, fit }),
};

/// The first samples are never learned from, and give the held-out errors.
pub(super) const HELD_OUT: usize = 2;

pub(super) fn start(problem: &Problem, rig: Rig, gpu: Option<&Gpu>) -> Result<Box<dyn Stepper>> {
    if problem.is_joined {
        return super::start_at_vertices(
            problem,
            &Moving::still(affine_basis(&problem.body, &rig), 0.0, rig.cubature),
            gpu,
        );
    }
    let (rig, budget) = (Arc::new(rig), problem.reduced_budget(REDUCED_TOLERANCE));
    Ok(match gpu {
        Some(gpu) => Box::new(HandleStepper::new(gpu, problem, &rig, budget)?),
        None => Box::new(CpuStepper::new(problem, HandleMap::new(problem, &rig), budget)),
    })
}

/// Every motion of the handles that are not pins, with frames that may stretch as well as turn. That is linear.
fn affine_basis(body: &Solid, rig: &Rig) -> faer::Mat<f64> {
    let (axes, first) = (body.dimension(), rig.skeleton.pins * (body.dimension() + 1));
    let motion = |j: usize, v: usize| {
        DVec3::AXES[j % axes] * rig.vertices.weights[(first + j / axes, v)] * f64::from(body.free[v])
    };
    orthonormal(body, fields(body, axes * (rig.vertices.columns() - first), motion).as_ref())
}

fn samples(job: &Job) -> Result<usize> {
    Handles::new(job.body()).map(|_| HELD_OUT + 4)
}

fn fit(job: &Job, samples: Vec<Archive>) -> Result<Learned> {
    let (body, handles) = (job.body(), Handles::new(job.body())?);
    let runs = samples.iter().map(|sample| Run::from_sample(job, sample)).collect::<Result<Vec<_>>>()?;
    let frames: Vec<_> =
        runs[HELD_OUT..].iter().flat_map(|run| &run.frames).map(|frame| displacements(frame)).collect();
    let poses = handles.project(body, &frames).into_iter().map(|poses| (poses, Instance::INTERNAL)).collect();
    let (mut rig, mut arrays) = (model::bare(&handles), Archive::default());
    cubature::fit(job, &mut rig, poses, 40 * handles.skeleton.slots().min(8))?;
    model::store(&handles, &rig, &mut arrays);
    let held_out_error = held_out_error(job, &runs, |problem| model::load(&problem.body, &arrays))?;
    Ok(Learned { arrays, held_out_error })
}

/// A frame of a [`Run`].
pub(super) fn displacements(frame: &[f32]) -> Vec<DVec3> {
    frame.chunks(3).map(|u| glam::Vec3::from_slice(u).as_dvec3()).collect()
}

/// Of whole runs, against the first of `truths`.
pub(super) fn held_out_error(job: &Job, truths: &[Run], load: impl Fn(&Problem) -> Result<Rig> + Sync) -> Result<f64> {
    job.report("measuring the held-out error", 0, 1);
    let run = |index: usize| {
        let world = vary(job, index);
        let problem = Problem::new(&world, 0);
        Run::reduced(&world, HandleMap::new(&problem, &Arc::new(load(&problem)?)))
    };
    let runs = (0..HELD_OUT).into_par_iter().map(run).collect::<Result<Vec<_>>>()?;
    Ok(Run::error(runs.iter().zip(truths)))
}
