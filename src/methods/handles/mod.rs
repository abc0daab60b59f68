//! `handles`: biharmonic coordinates of point and rigid-frame handles. It is the linear baseline of `corrected`.

mod biharmonic;
mod bones;
mod cpu;
pub(super) mod cubature;
mod format1;
pub(super) mod gpu;
mod masses;
pub(super) mod model;
mod patch;
mod placement;
mod rig;
mod sites;
mod skeleton;
mod state;
pub(super) mod tables;
mod weights;
mod workshop;

pub(super) use format1::migrate;
pub(super) use patch::{Patch, Placed};
pub(super) use placement::Handles;
pub(super) use rig::{AddToPatch, ColumnMotion, Correction, Partner, Posture, Rig, Stance};
pub(super) use skeleton::{MOST_SLOTS, Skeleton};
pub(super) use workshop::{CorrectionKernels, Workshop};

use std::sync::Arc;

use glam::DVec3;

use super::{Method, Serves, Trainer};
use crate::Result;
use crate::basis::moving::{self, Moving};
use crate::gpu::Gpu;
use crate::io::Archive;
use crate::reduce::{Job, Learned, Run, fields, orthonormal, sample_run};
use crate::solver::cpu::CpuStepper;
use crate::solver::{Problem, REDUCED_TOLERANCE, Stepper};
use crate::world::{Anchor, Solid};
use cpu::RigKinematics;
use gpu::RigStepper;

pub(super) const METHOD: Method = Method {
    name: "handles",
    start: |problem, archive, gpu| start(problem, model::load(&problem.body, archive)?, gpu),
    serves: Serves::OneBody,
    migrate: |problem, archive, bodies| match has_affine_frames(problem) {
        true => moving::format1::migrate(problem, bodies),
        false => migrate(problem, &model::load(&problem.body, archive)?, bodies),
    },
    joins: true,
    trainer: Some(Trainer { is_neural: false, pokes_everywhere: false, samples, sample: sample_run, fit }),
};

/// The first samples are never learned from, and give the held-out errors.
const HELD_OUT: usize = 2;

/// The map is linearised again within a step if the solver moves the handles from their predicted poses by more than
/// this share of the whole step, plus this share of the body's diagonal.
const CURVATURE_SHARE: f64 = 0.3;
const CURVATURE_FLOOR: f64 = 1e-4;

/// The weights know nothing of rollers, and stiff ones would lock the handles. These are a few times as stiff as a cell.
pub(super) const ROLLER_SHARE: f64 = 1e-3;

/// The most times in one step. A static solve has no prediction to start from.
fn most_linearizations(problem: &Problem) -> usize {
    if problem.is_static { 16 } else { 2 }
}

/// Whether handles with no corrections take a basis that never changes, as they do among bodies that meet.
fn has_affine_frames(problem: &Problem) -> bool {
    problem.is_joined && !problem.body.anchors.iter().any(Anchor::is_movable_pin)
}

pub(super) fn start(problem: &Problem, rig: Rig, gpu: Option<&Gpu>) -> Result<Box<dyn Stepper>> {
    let problem = &Problem { roller_share: ROLLER_SHARE, ..problem.clone() };
    if rig.corrections.is_empty() && has_affine_frames(problem) {
        return super::start_at_vertices(
            problem,
            &Moving::still(affine_basis(&problem.body, &rig), 0.0, rig.cubature),
            gpu,
        );
    }
    let (rig, budget) = (Arc::new(rig), problem.reduced_budget(REDUCED_TOLERANCE));
    Ok(match gpu {
        Some(gpu) => Box::new(RigStepper::new(gpu, problem, &rig, budget)?),
        None => Box::new(CpuStepper::new(problem, RigKinematics::new(problem, &rig), budget)?),
    })
}

/// Every motion of the handles that are not pins, with frames that may stretch as well as turn. That is linear.
fn affine_basis(body: &Solid, rig: &Rig) -> faer::Mat<f64> {
    let (axes, first) = (body.dimension(), rig.skeleton.pins * (body.dimension() + 1));
    let motion = |j: usize, v: usize| {
        DVec3::AXES[j % axes] * rig.weights.values[(first + j / axes, v)] * f64::from(body.free[v])
    };
    orthonormal(body, fields(body, axes * (rig.weights.columns() - first), motion).as_ref())
}

fn samples(job: &Job) -> Result<usize> {
    Handles::new(job.body()).map(|_| HELD_OUT + 4)
}

fn fit(job: &Job, samples: Vec<Archive>) -> Result<Learned> {
    let (body, handles) = (job.body(), Handles::new(job.body())?);
    let runs = samples.iter().map(|sample| Run::from_sample(job, sample)).collect::<Result<Vec<_>>>()?;
    let frames: Vec<_> =
        runs[HELD_OUT..].iter().flat_map(|run| &run.frames).map(|frame| displacements(frame)).collect();
    let poses = handles.project(body, &frames).into_iter();
    let poses = poses.map(|poses| cubature::Pose { stance: Stance::alone(poses), relaxed: None }).collect();
    let (mut rig, mut arrays) = (model::bare(&handles), Archive::default());
    cubature::fit(job, &mut rig, poses, 40 * handles.skeleton.slots().min(8))?;
    model::store(&handles, &rig, &mut arrays);
    let start = |problem: &Problem| start(problem, model::load(&problem.body, &arrays)?, None);
    let held_out_error = Run::held_out_error(job, &runs[..HELD_OUT], start)?;
    Ok(Learned { arrays, held_out_error })
}

/// A frame of a [`Run`].
pub(super) fn displacements(frame: &[f32]) -> Vec<DVec3> {
    frame.chunks(3).map(|u| glam::Vec3::from_slice(u).as_dvec3()).collect()
}

#[cfg(test)]
pub(super) mod tests;
