//! Static full-order solves with some vertices held, and where to put a collider for them.

use std::sync::Arc;

use faer::Mat;
use glam::DVec3;

use super::Job;
use crate::Result;
use crate::gpu::Recorder;
use crate::physics::{Pose, Primitive, cofactor};
use crate::scene::{Contact, Integrator};
use crate::solver::cpu::{CpuStepper, FullOrder};
use crate::solver::{Budget, Inputs, Problem, Scheme, Stepper};
use crate::world::{Anchor, AnchorKind, Cell, Part, Rigid, Solid, Track, World};

/// Far below the error of what is learned from it.
const BUDGET: Budget = Budget { tolerance: 3e-3, iterations: 100 };

/// The body with no gravity, and at most one collider, with no friction.
pub(crate) struct Bench {
    world: World,
    stepper: CpuStepper<FullOrder>,
    /// Where the collider was in the last solve.
    last: Vec<Pose>,
    is_in_null_space: bool,
}

/// What a [`Bench`] does to the body.
pub(crate) struct Setup<'a> {
    pub(crate) held: Vec<u32>,
    /// Fields that the body may not move along.
    pub(crate) null_space: Option<Mat<f64>>,
    /// With the radius to give it if it is a sphere, or else zero.
    pub(crate) collider: Option<(&'a Rigid, f64)>,
    pub(crate) contact: Contact,
}

impl Setup<'_> {
    /// Contact with the stiffness that the job's scene has.
    pub(crate) fn scene_contact(job: &Job) -> Contact {
        Contact { stiffness: Some(Problem::new(&job.world, 0).stiffness), ..job.world.contact.clone() }
    }
}

impl Bench {
    pub(crate) fn new(job: &Job, setup: Setup) -> Result<Self> {
        let Setup { held: mut vertices, null_space, collider, contact } = setup;
        vertices.sort_unstable();
        let mut body = Solid { is_held: true, ..job.body().clone() };
        vertices.iter().for_each(|&v| body.free[v as usize] = false);
        body.touchable.retain(|v| vertices.binary_search(v).is_err());
        let (kind, track) = (AnchorKind::Pin { movable: true }, Track::still(body.centre));
        body.anchors = vec![Anchor {
            name: String::new(),
            kind,
            vertices,
            centre: body.centre,
            track,
            parent: None,
            pivot: DVec3::ZERO,
        }];

        let smooth = |part: &Part, size: f64| {
            let mut part = Part { friction: 0.0, ..part.clone() };
            if size > 0.0 {
                part.shape.primitive = Primitive::Capsule { radius: size, half_length: 0.0 };
            }
            part
        };
        let collider = collider.map(|(own, size)| Rigid {
            parts: own.parts.iter().map(|part| smooth(part, size)).collect(),
            ..own.clone()
        });
        let mut world =
            World { bodies: vec![Arc::new(body)], colliders: Vec::from_iter(collider), contact, ..job.world.clone() };
        (world.integrator, world.gravity, world.fields) = (Integrator::Static, DVec3::ZERO, Vec::new());
        let (problem, is_in_null_space) = (Problem::new(&world, 0), null_space.is_some());
        let full_order = FullOrder::new(&problem.body).within_null_space(null_space.filter(|basis| basis.ncols() > 0));
        Ok(Self { stepper: CpuStepper::new(&problem, full_order, BUDGET)?, world, last: Vec::new(), is_in_null_space })
    }

    pub(crate) fn body(&self) -> &Arc<Solid> {
        &self.world.bodies[0]
    }

    /// Steps in a null space never leave it, so they must start from the `displacements` that it is to go through.
    pub(crate) fn restart(&mut self, displacements: &[DVec3]) {
        if self.is_in_null_space {
            self.stepper.put_at(displacements);
        }
    }

    /// The equilibrium with the held vertices where `linear` has them, unless the solve fails. With no `collider` that is out
    /// of reach. It goes to its pose from the last one if it `slides`, and else is just there.
    pub(crate) fn solve(
        &mut self,
        linear: &[DVec3],
        collider: Option<Pose>,
        slides: bool,
    ) -> Result<Option<Vec<DVec3>>> {
        let (body, mut controls) = (&self.world.bodies[0], [0.0; 2].map(|time| self.world.controls(time)));
        let pose = collider.unwrap_or(Pose::at((body.centre + 1e3 * body.diagonal * DVec3::Y).into()));
        let now = vec![pose; self.world.colliders.len()];
        (controls[0].colliders, controls[1].colliders) =
            (if slides { self.last.clone() } else { now.clone() }, now.clone());
        let mut inputs = Inputs::new(&self.world, 0, Scheme::default(), controls.each_ref());
        inputs.driven = body.anchors[0].vertices.iter().map(|&v| linear[v as usize]).collect();
        let before = self.stepper.status()?;
        self.stepper.step(&inputs, &mut Recorder::default())?;
        let after = self.stepper.status()?;
        self.last = now;
        (after.unconverged == before.unconverged && !after.non_finite).then(|| self.stepper.displacements()).transpose()
    }

    /// The pose in which the collider just touches the body at displacements `u`, coming to `goal` against `away`.
    pub(crate) fn approach(&self, u: &[DVec3], goal: Pose, away: DVec3) -> Option<Pose> {
        let (body, parts) = (self.body(), &self.world.colliders[0].parts);
        let mut pose = Pose { position: goal.position + 2.0 * body.diagonal * away, ..goal };
        for _ in 0..60 {
            let distance =
                |part: &Part, v: usize| part.shape.distance(pose.holding(part.pose).to_local(body.rest(v) + u[v])).0;
            let nearest = parts
                .iter()
                .flat_map(|part| body.touchable.iter().map(move |&v| distance(part, v as usize)))
                .fold(f64::MAX, f64::min);
            if nearest < 0.02 * body.cell_size() {
                return Some(pose);
            }
            pose.position -= nearest * away;
        }
        None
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
