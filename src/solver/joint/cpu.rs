//! The step of bodies that meet, in double precision.

use std::sync::Arc;

use glam::DVec3;

use super::contact::Contact;
use super::free::{FreeMotion, RigidKinematics};
use super::objective::{PARALLEL_SIZE, Together};
use super::state::{JointState, free_prefix};
use super::{Forces, Joint, Surfaces};
use crate::Result;
use crate::gpu::Recorder;
use crate::solver::cpu::{CpuStepper, Member, Newton};
use crate::solver::{Budget, Inputs, PointForce, Problem, Saved, Saving, Standing, Status, Stepper};

pub(super) struct CpuJoint {
    contact: Contact,
    newton: Newton,
    free: Vec<CpuStepper<RigidKinematics>>,
    /// Those of the exact colliders' vertices after the last step.
    displacements: Vec<DVec3>,
    status: Status,
}

impl CpuJoint {
    /// `problems` are those of the free colliders.
    pub(super) fn new(surfaces: &Arc<Surfaces>, problems: &[Problem], budget: Budget) -> Result<Self> {
        let count = surfaces.pieces.iter().filter_map(|piece| piece.collider.as_ref()).map(|exact| exact.1.len()).sum();
        let free = surfaces.free_pieces().zip(problems);
        let free = free.map(|((_, _, free), problem)| CpuStepper::new(problem, RigidKinematics::new(free), budget));
        Ok(Self {
            contact: Contact::new(surfaces),
            newton: Newton::new(budget),
            free: free.collect::<Result<_>>()?,
            displacements: vec![DVec3::ZERO; count],
            status: Status::default(),
        })
    }
}

impl Contact {
    /// A new basis or frame moves the vertices a little. They go only as far as is free, and the rest waits.
    /// The exact colliders' vertices have these `displacements`.
    fn begin(&mut self, members: &mut [&mut dyn Member], displacements: &[DVec3]) {
        let last = members.iter().flat_map(|member| member.last()).chain(displacements);
        self.start = last.zip(&self.surfaces.rest).map(|(u, rest)| rest + u).collect();
        let mut jumps: Vec<DVec3> = members.iter().flat_map(|member| member.jumps()).collect();
        jumps.resize(self.start.len(), DVec3::ZERO);
        // Less than this cannot close any distance that the barriers have left.
        let is_small = jumps.iter().all(|jump| jump.length() < 0.1 * self.least_gap * self.surfaces.gap);
        let share = if is_small { 1.0 } else { self.look_ahead(&vec![DVec3::ZERO; jumps.len()], &jumps).free_share };
        self.start.iter_mut().zip(jumps).for_each(|(start, jump)| *start += share * jump);
        members.iter_mut().filter(|_| share < 1.0).for_each(|member| member.hold_back(1.0 - share));
    }
}

impl Joint for CpuJoint {
    fn step(&mut self, bodies: &mut [&mut dyn Stepper], inputs: &[Inputs], _: &mut Recorder) -> Result<()> {
        let is_adrift = self.contact.surfaces.is_adrift;
        let mut members: Vec<&mut dyn Member> = bodies.iter_mut().filter_map(|body| body.member()).collect();
        members.extend(self.free.iter_mut().map(|free| free as &mut dyn Member));
        let of_free = inputs[0].without_anchors();
        let (mut guess, mut target, mut noise) = (Vec::new(), Vec::new(), 0.0);
        for (member, inputs) in members.iter_mut().zip(inputs.iter().chain(std::iter::repeat(&of_free))) {
            let opening = member.open(inputs, self.contact.least_gap < 1.0);
            guess.extend(opening.guess);
            target.extend(opening.target);
            noise += opening.noise;
        }
        let goals = self.contact.surfaces.collider_displacements(&inputs[0].colliders);
        let (moves, first): (Vec<f64>, _) =
            (goals.zip(&self.displacements).flat_map(|(goal, u)| (goal - u).to_array()).collect(), guess.len());
        guess.extend(&moves);
        target.extend(moves);
        self.contact.begin(&mut members, &self.displacements);

        let mut together = Together::new(members.iter_mut().map(|member| member.energy()).collect(), &mut self.contact);
        // From outside the pool of threads, each pass would have to wake it and wait.
        let mut minimize = || self.newton.minimize(&mut together, [&guess, &target], noise);
        let (mut step, outcome) = if guess.len() < PARALLEL_SIZE { minimize() } else { rayon::scope(|_| minimize()) };
        if is_adrift && outcome.converged {
            together.balance_momentum(&mut step);
        }
        together.finish(&step);
        let ranges = together.ranges.clone();
        members
            .iter_mut()
            .zip(ranges)
            .for_each(|(member, range)| member.close(step[range].to_vec(), outcome.converged));
        self.displacements.iter_mut().zip(step[first..].chunks(3)).for_each(|(u, step)| *u += DVec3::from_slice(step));
        self.status = self.status.plus(outcome.status());
        Ok(())
    }

    fn status(&mut self) -> Result<Status> {
        Ok(self.status)
    }

    fn forces(&mut self) -> Result<Forces> {
        let mut others = Vec::new();
        for (stepper, (_, piece, _)) in self.free.iter_mut().zip(self.contact.surfaces.free_pieces()) {
            let renumbered = |point: PointForce| PointForce { vertex: piece.vertices.start + point.vertex, ..point };
            others.extend(stepper.point_forces()?.into_iter().map(renumbered));
        }
        Ok(Forces { meetings: self.contact.gradient.iter().map(|&gradient| -gradient).collect(), others })
    }

    fn free_motions(&self) -> Result<Vec<FreeMotion>> {
        Ok(self.free.iter().map(|stepper| stepper.kinematics().motion).collect())
    }

    fn save(&mut self, state: &mut Saving) -> Result<()> {
        let Contact { boost, least_gap, .. } = self.contact;
        let standing = Standing { status: self.status, boost, least_gap, ..Standing::default() };
        JointState { standing, colliders: self.displacements.clone(), pressures: self.contact.gradient.clone() }
            .save(state);
        for (index, stepper) in self.free.iter_mut().enumerate() {
            stepper.save(&mut Saving { archive: state.archive, prefix: free_prefix(index) })?;
        }
        Ok(())
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        let JointState { standing, colliders, pressures } = JointState::load(state)?;
        self.contact = Contact::new(&self.contact.surfaces);
        self.contact.boost = standing.boost;
        self.contact.least_gap = standing.least_gap;
        self.contact.gradient = pressures;
        self.newton = Newton::new(self.newton.budget);
        self.displacements = colliders;
        self.status = standing.status;
        for (index, stepper) in self.free.iter_mut().enumerate() {
            stepper.restore(&Saved { prefix: free_prefix(index), ..*state })?;
        }
        Ok(())
    }
}
