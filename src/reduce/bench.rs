//! Static full-order solves of a body under a [`Restraint`], with a collider or without.

use std::sync::Arc;

use glam::DVec3;

use super::poker::approach;
use super::{Job, Restraint};
use crate::Result;
use crate::gpu::Recorder;
use crate::physics::{Pose, Primitive, cofactor};
use crate::scene::{Contact, Integrator};
use crate::solver::cpu::{CpuStepper, FullOrder};
use crate::solver::{Budget, Inputs, Problem, Scheme, Stepper};
use crate::world::{Cell, Part, Rigid, Solid, World};

/// Its error is well below that of what is learned from it. A solve that takes longer has a collider slipping off.
const BUDGET: Budget = Budget { tolerance: 1e-2, iterations: 30 };
/// The inertia that keeps a body with no held vertex regular, as a share of its [`Solid::frequency_scale`].
const INERTIA: f64 = 1e-4;

/// The body with no gravity, and at most one collider, with no friction.
pub(crate) struct Bench {
    world: World,
    stepper: CpuStepper<FullOrder>,
    /// Where the collider was in the last solve.
    last: Vec<Pose>,
}

impl Bench {
    /// `collider` is the index of one in the job's first scene, with the radius to give it if it is a sphere.
    pub(crate) fn world(job: &Job, collider: Option<(usize, Option<f64>)>) -> World {
        let smooth = |part: &Part, radius: Option<f64>| {
            let mut part = Part { friction: 0.0, ..part.clone() };
            if let Some(radius) = radius {
                part.shape.primitive = Primitive::Capsule { radius, half_length: 0.0 };
            }
            part
        };
        let collider = collider.map(|(index, radius)| {
            let collider = &job.source(0).colliders[index];
            Rigid { parts: collider.parts.iter().map(|part| smooth(part, radius)).collect(), ..collider.clone() }
        });
        World {
            colliders: Vec::from_iter(collider),
            contact: Contact { stiffness: Some(Problem::new(&job.world, 0).stiffness), ..job.world.contact.clone() },
            integrator: Integrator::Static,
            gravity: DVec3::ZERO,
            fields: Vec::new(),
            ..job.world.clone()
        }
    }

    /// `world` is a [`Bench::world`].
    pub(crate) fn new(world: &World, restraint: &Restraint) -> Result<Self> {
        let world = World { bodies: vec![Arc::new(restraint.pinned(&world.bodies[0]))], ..world.clone() };

        // The restraint keeps the factor regular, so contact can be condensed on it as in a step with inertia.
        let problem = Problem { is_static: false, ..Problem::new(&world, 0) };
        let full_order = FullOrder::new(&problem.body).within_null_space(restraint.constraining_forces());
        Ok(Self { stepper: CpuStepper::new(&problem, full_order, BUDGET)?, world, last: Vec::new() })
    }

    pub(crate) fn body(&self) -> &Arc<Solid> {
        &self.world.bodies[0]
    }

    /// Puts the body at `displacements`, which later solves keep to as far as the restraint goes, and the collider at `pose`.
    pub(crate) fn restart(&mut self, displacements: &[DVec3], pose: Option<Pose>) {
        self.stepper.put_at(displacements);
        let out_of_reach = Pose::at((self.body().centre + 1e3 * self.body().diagonal * DVec3::Y).into());
        self.last = vec![pose.unwrap_or(out_of_reach); self.world.colliders.len()];
    }

    /// The equilibrium after the collider has gone to `pose`, if it has one. None if the solve fails.
    pub(crate) fn solve(&mut self, pose: Option<Pose>) -> Result<Option<Vec<DVec3>>> {
        let mut controls = [0.0; 2].map(|time| self.world.controls(time));
        controls[0].colliders = self.last.clone();
        self.last.iter_mut().for_each(|last| *last = pose.unwrap_or(*last));
        controls[1].colliders = self.last.clone();

        let scheme = Scheme { inertia: INERTIA * self.body().frequency_scale(), ..Scheme::default() };
        let mut inputs = Inputs::new(&self.world, 0, scheme, controls.each_ref());
        let start = self.stepper.displacements()?;
        inputs.driven = self.body().anchors[0].vertices.iter().map(|&vertex| start[vertex as usize]).collect();

        let before = self.stepper.status()?;
        self.stepper.step(&inputs, &mut Recorder::default())?;
        let after = self.stepper.status()?;
        let has_failed = after.unconverged > before.unconverged || after.blocked > before.blocked || after.non_finite;
        (!has_failed).then(|| self.stepper.displacements()).transpose()
    }

    /// The pose in which the collider just touches the body, as it comes to `goal` from the direction `away`.
    pub(crate) fn approach(&self, displacements: &[DVec3], goal: Pose, away: DVec3) -> Option<Pose> {
        approach(&self.world.colliders[0], goal, away, self.body(), displacements)
    }
}

/// The outward normal at a surface vertex, when the body has the displacements `u`.
pub(crate) fn outward_normal(body: &Solid, u: &[DVec3], vertex: usize) -> Option<DVec3> {
    let outward = |cell: &Cell| {
        let corner = cell.vertices.iter().position(|&v| v as usize == vertex)?;
        Some(cofactor(glam::DMat3::IDENTITY + cell.gradient(|v| u[v])) * cell.gradients[corner] * cell.volume)
    };
    body.cells.iter().filter_map(outward).sum::<DVec3>().try_normalize()
}
