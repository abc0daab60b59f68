//! The linear step.

use glam::DVec3;
use rayon::prelude::*;

use super::{CpuWarp, VERTICES_PER_TASK};
use crate::methods::warp::{law, touch};
use crate::solver::{Inputs, combine};

impl CpuWarp {
    /// Of fields and point forces.
    #[inline(always)]
    pub(super) fn applied_force(&self, inputs: &Inputs, v: usize) -> DVec3 {
        let body = &self.plan.problem.body;
        let pulls: DVec3 = touch::pulls_on(inputs, v).map(|pull| pull.force).sum();
        body.masses[v] * inputs.field.at(body.rest(v) + self.nodes[v].warped) + pulls
    }

    /// The forces from outside, turned back to rest. On a floating body the applied ones turn with the frame, so that
    /// it falls without bending.
    #[inline(always)]
    fn turned_force(&self, inputs: &Inputs, v: usize) -> DVec3 {
        let node = &self.nodes[v];
        let applied = self.applied_force(inputs, v);
        if self.plan.is_floating {
            self.frame.rotation.conjugate() * applied + node.turn.conjugate() * node.force
        } else {
            node.turn.conjugate() * (applied + node.force)
        }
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
            self.turned_force(inputs, v) + body.masses[v] * acceleration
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
}
