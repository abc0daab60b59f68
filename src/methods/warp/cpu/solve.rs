//! The linear step, and the frame that takes over its rigid motion if the body has no pin.

use glam::{DQuat, DVec3};
use rayon::prelude::*;

use super::{CpuWarp, VERTICES_PER_TASK};
use crate::methods::warp::{law, touch};
use crate::physics::Pose;
use crate::solver::{Inputs, combine};

impl CpuWarp {
    /// Of fields and point forces, and the last one of contact and springs.
    #[inline(always)]
    pub(super) fn external_force(&self, inputs: &Inputs, v: usize) -> DVec3 {
        let body = &self.plan.problem.body;
        let node = &self.nodes[v];
        let pulls: DVec3 = touch::pulls_on(inputs, v).map(|pull| pull.force).sum();
        body.masses[v] * inputs.field.at(body.rest(v) + node.warped) + pulls + node.force
    }

    /// The rotation by which forces on a vertex are turned back to rest.
    #[inline(always)]
    pub(super) fn turn(&self, v: usize) -> DQuat {
        if self.plan.is_floating { self.frame.rotation } else { self.nodes[v].turn }
    }

    /// The linear displacements after the step, with a floating frame's motion still in them.
    pub(super) fn solve(&mut self, inputs: &Inputs) -> Vec<DVec3> {
        let plan = &self.plan;
        let body = &plan.problem.body;
        let scheme = plan.problem.usual_scheme;
        let weights = scheme.load(body.damping);
        let mass_weight = scheme.mass_weight(body.damping);

        // Solving for what is left besides this share spares the damping a product with the stiffness.
        let viscosity = body.damping.stiffness * scheme.rate;
        let known_share = viscosity / (1.0 + viscosity);
        let known = |v: usize| known_share * (self.linear[v] + combine(&self.nodes[v].linear_history, scheme.still));

        // What a floating frame adds to the acceleration. The centrifugal force keeps its torque out: turning the
        // frame's momentum sees to that.
        let [travels, spins] = &self.frame_history;
        let omega = spins[0];
        let travel = self.frame.rotation.conjugate() * combine(travels, weights);
        let torque = omega.cross(plan.inertia * omega);
        let spin = combine(spins, weights) + plan.inertia.inverse() * torque;
        let of_frame = |arm: DVec3| travel + spin.cross(arm) - omega.cross(omega.cross(arm));

        let load = |v: usize| {
            let in_frame = mass_weight * (self.linear[v] - known(v)) + combine(&self.nodes[v].linear_history, weights);
            let acceleration = if plan.is_floating { in_frame + of_frame(plan.arms[v]) } else { in_frame };
            self.turn(v).conjugate() * self.external_force(inputs, v) + body.masses[v] * acceleration
        };
        let vertices = (0..plan.arms.len()).into_par_iter().with_min_len(VERTICES_PER_TASK);
        let mut solution: Vec<DVec3> = vertices.clone().map(load).collect();
        let known: Vec<DVec3> = if viscosity > 0.0 { vertices.map(known).collect() } else { Vec::new() };
        self.add_levers(&mut solution);
        if plan.follows_law(inputs) {
            solution.iter_mut().zip(law::loads(body, &self.linear)).for_each(|(load, more)| *load += more);
        }

        self.plan.linear.solve(&mut solution);
        self.solves += 1;
        solution.iter_mut().zip(known).for_each(|(solved, known)| *solved += known);
        solution
    }

    /// Hands the rigid part of `solution` to the frame, whose angular momentum stays as it is in the world.
    pub(super) fn float(&mut self, solution: &mut [DVec3]) {
        let plan = &self.plan;
        let body = &plan.problem.body;
        let scheme = plan.problem.usual_scheme;
        let inverse_inertia = plan.inertia.inverse();
        let momenta = || solution.iter().zip(&body.masses).map(|(u, mass)| u * mass);
        let shift = momenta().sum::<DVec3>() / body.mass;
        let turn =
            inverse_inertia * momenta().zip(&plan.arms).map(|(momentum, arm)| arm.cross(momentum)).sum::<DVec3>();
        solution.iter_mut().zip(&plan.arms).for_each(|(u, &arm)| *u -= shift + turn.cross(arm));

        let shift = self.frame.rotation * shift;
        let rotation = DQuat::from_scaled_axis(turn);
        let in_new_axes = |spin: DVec3| inverse_inertia * (rotation.conjugate() * (plan.inertia * spin));
        let [travels, spins] = &self.frame_history;
        self.frame_history = [scheme.advanced(travels, shift), scheme.advanced(spins, turn).map(in_new_axes)];
        self.frame =
            Pose { position: self.frame.position + shift, rotation: (self.frame.rotation * rotation).normalize() };
    }
}
