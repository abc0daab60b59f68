//! Runs of one body on the CPU, kept as a few dozen frames.

use rayon::prelude::*;

use super::company::Company;
use super::{Job, problem_in_company, vary};
use crate::io::Archive;
use crate::scene::Integrator;
use crate::solver::cpu::{CpuStepper, FullOrder, Kinematics};
use crate::solver::{Budget, Inputs, Problem, REDUCED_TOLERANCE, Stepper};
use crate::world::World;
use crate::{Error, Result};

const MOST_FRAMES: usize = 50;
/// Far below any error that a reduced model has.
const TOLERANCE: f64 = 1e-4;

/// Displacements over time, in single precision. Those of a character are what it adds to its clip.
#[derive(Clone, Debug, Default)]
pub(crate) struct Run {
    pub(crate) frames: Vec<Vec<f32>>,
    /// The solver's coordinates in each frame.
    pub(crate) coordinates: Vec<Vec<f64>>,
}

/// The full-order run of variation `index` of the job's scene, as a sample. That of a generated scene may have no frame.
pub(crate) fn sample_run(job: &Job, index: usize) -> Result<Archive> {
    let world = vary(job, index);
    let run = Run::within(&world, FullOrder::new(&world.bodies[0]), |problem| problem.budget(TOLERANCE))?;
    if run.frames.is_empty() && !job.source(index).is_generated {
        return Err(Error::Solve(format!("{}: the first step of a training run failed", job.body().name)));
    }
    let mut archive = Archive::default();
    archive.insert("frames", &[run.frames.len(), job.body().masses.len(), 3], &run.frames.concat());
    Ok(archive)
}

impl Run {
    /// Reads what [`sample_run`] gave.
    pub(crate) fn from_sample(job: &Job, sample: &Archive) -> Result<Self> {
        let vertices = job.body().masses.len();
        let frames = sample.rows::<f32>("frames", &[vertices, 3])?.chunks(3 * vertices).map(<[f32]>::to_vec).collect();
        Ok(Self { frames, coordinates: Vec::new() })
    }

    /// Runs the one body of `world` by a reduced method.
    pub(crate) fn reduced(world: &World, kinematics: impl Kinematics) -> Result<Self> {
        Self::within(world, kinematics, |problem| problem.reduced_budget(REDUCED_TOLERANCE))
    }

    fn within(world: &World, kinematics: impl Kinematics, budget: fn(&Problem) -> Budget) -> Result<Self> {
        let problem = problem_in_company(world)?;
        let mut stepper = CpuStepper::new(&problem, kinematics, budget(&problem))?;
        Self::record(world, &mut stepper, |stepper| stepper, |stepper| stepper.position().to_vec())
    }

    /// Runs the one body of `world` by any stepper on the CPU. It has no coordinates.
    pub(crate) fn of(world: &World, stepper: &mut dyn Stepper) -> Result<Self> {
        Self::record(world, stepper, |stepper| stepper, |_| Vec::new())
    }

    /// The error of whole runs by the steppers that `start` makes. `truths` are those of the first variations.
    pub(crate) fn held_out_error(
        job: &Job,
        truths: &[Self],
        start: impl Fn(&Problem) -> Result<Box<dyn Stepper>> + Sync,
    ) -> Result<f64> {
        job.report("measuring the held-out error", 0, 1);
        let run = |index: usize| {
            let world = vary(job, index);
            Self::of(&world, &mut *start(&problem_in_company(&world)?)?)
        };
        let runs = (0..truths.len()).into_par_iter().map(run).collect::<Result<Vec<_>>>()?;
        for (index, (run, truth)) in runs.iter().zip(truths).enumerate() {
            log::debug!("held-out run {index} has an error of {:.4}", Self::error([(run, truth)].into_iter()));
        }
        Ok(Self::error(runs.iter().zip(truths)))
    }

    /// It ends early if the body is crushed or its state is not finite.
    fn record<S: Stepper + ?Sized>(
        world: &World,
        stepper: &mut S,
        as_any: fn(&mut S) -> &mut dyn Stepper,
        coordinates: fn(&S) -> Vec<f64>,
    ) -> Result<Self> {
        let mut run = Self::default();
        let mut company = Company::new(world)?;
        let mut before = world.controls(0.0);
        let steps = if world.integrator == Integrator::Static { 1 } else { world.steps };
        for step in 0..steps {
            let (scheme, times) = world.stages(step);
            for time in times {
                let after = world.controls(time);
                let status = company.step(as_any(stepper), Inputs::new(world, 0, scheme, [&before, &after]))?;
                if status.non_finite || status.blocked > 0 {
                    return Ok(run);
                }
                if (step + 1) % steps.div_ceil(MOST_FRAMES) == 0 {
                    let mut displacements = stepper.displacements()?;
                    if let Some(rig) = &world.bodies[0].rig {
                        displacements = rig.secondary(time, &displacements);
                    }
                    run.frames.push(displacements.iter().flat_map(|u| u.as_vec3().to_array()).collect());
                    run.coordinates.push(coordinates(stepper));
                }
                before = after;
            }
        }
        Ok(run)
    }

    /// `‖x − x_truth‖ / ‖x_truth − x_rest‖` over pairs of a run and its truth.
    pub(crate) fn error<'a>(pairs: impl Iterator<Item = (&'a Self, &'a Self)>) -> f64 {
        let [miss, size] =
            pairs.map(|(run, truth)| run.squared_error(truth)).fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
        (miss / size.max(f64::MIN_POSITIVE)).sqrt()
    }

    /// `‖u − u_truth‖²` and `‖u_truth‖²`. A frame that this run did not reach counts as no motion.
    fn squared_error(&self, truth: &Self) -> [f64; 2] {
        let mut sums = [0.0; 2];
        for (k, frame) in truth.frames.iter().enumerate() {
            for (i, &u) in frame.iter().enumerate() {
                sums[0] += f64::from(self.frames.get(k).map_or(0.0, |own| own[i]) - u).powi(2);
                sums[1] += f64::from(u).powi(2);
            }
        }
        sums
    }
}
