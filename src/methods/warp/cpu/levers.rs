//! The forces at the interfaces of domains.
//!
//! The linear body carries loads along its levers at rest. Each interface gets the difference to what the deformed
//! levers beyond it would give.

use glam::DVec3;
use rayon::prelude::*;

use super::CpuWarp;
use crate::methods::warp::domains::Domain;
use crate::methods::warp::plan::{RENEWAL, TRUSTED_TURN};
use crate::physics::Pose;
use crate::solver::Inputs;

/// A force, and its torque about the body's centre at rest.
#[derive(Clone, Copy, Default)]
struct Wrench {
    force: DVec3,
    torque: DVec3,
}

/// Sums over the members of a domain, and then over all that hangs on it.
#[derive(Clone, Copy, Default)]
struct Burden {
    /// The loads as they are, and as the linear body has them.
    real: Wrench,
    linear: Wrench,
    /// The mean square of the members' turns against the interface.
    squared_turn: f64,
}

impl Wrench {
    #[inline(always)]
    fn add(&mut self, force: DVec3, torque: DVec3) {
        self.force += force;
        self.torque += torque;
    }

    /// As it would be at rest, for what has moved by `pose` about `origin`.
    fn at_rest(self, origin: DVec3, pose: Pose) -> Self {
        let to_rest = pose.rotation.conjugate();
        let force = to_rest * self.force;
        let about_origin = to_rest * (self.torque - (origin + pose.position).cross(self.force));
        Self { force, torque: about_origin + origin.cross(force) }
    }
}

impl CpuWarp {
    pub(super) fn renew_levers(&mut self, inputs: &Inputs) {
        let plan = &self.plan;
        let weigh = |(domain, &pose): (&Domain, &Pose)| self.weigh(inputs, domain, pose);
        let mut burdens: Vec<Burden> = plan.domains.par_iter().zip(&self.poses).map(weigh).collect();

        // They fade out where the domains have turned too far.
        let squared_turn = burdens.iter().map(|burden| burden.squared_turn).fold(0.0, f64::max);
        let trust = 1.0 / (1.0 + (squared_turn / TRUSTED_TURN.powi(2)).powi(2));

        // From the leaves to the root.
        for (i, domain) in plan.domains.iter().enumerate().skip(1).rev() {
            let Burden { real, linear, .. } = burdens[i];
            let wanted = real.at_rest(domain.origin, self.poses[i]);
            let force = wanted.force - linear.force;
            let torque = wanted.torque - linear.torque - domain.origin.cross(force);
            let [last_force, last_torque] = self.levers[i];
            self.levers[i] = [last_force.lerp(trust * force, RENEWAL), last_torque.lerp(trust * torque, RENEWAL)];

            burdens[domain.parent].real.add(real.force, real.torque);
            burdens[domain.parent].linear.add(wanted.force, wanted.torque);
        }
    }

    fn weigh(&self, inputs: &Inputs, domain: &Domain, pose: Pose) -> Burden {
        let plan = &self.plan;
        let mut burden = Burden::default();
        for v in domain.members.iter().map(|&v| v as usize) {
            let node = &self.nodes[v];
            let real = self.applied_force(inputs, v) + node.force;
            let linear = node.turn.conjugate() * real;
            burden.real.add(real, (plan.arms[v] + node.warped).cross(real));
            burden.linear.add(linear, plan.arms[v].cross(linear));

            // That is 4 sin²(θ/2), for the angle θ between two rotations.
            let squared_turn = 4.0 * (1.0 - node.turn.dot(pose.rotation).powi(2));
            burden.squared_turn += if plan.problem.body.free[v] { squared_turn } else { 0.0 };
        }
        burden.squared_turn /= domain.members.len() as f64;
        burden
    }

    /// Adds them to the `loads` on the vertices.
    pub(super) fn add_levers(&self, loads: &mut [DVec3]) {
        let plan = &self.plan;
        for ((domain, spread), [force, torque]) in
            plan.domains.iter().zip(&plan.interface_spreads).zip(&self.levers).skip(1)
        {
            let share = force / domain.interface.len() as f64;
            let twist = spread * torque;
            for v in domain.interface.iter().map(|&v| v as usize) {
                loads[v] += share + twist.cross(plan.arms[v] - domain.origin);
            }
        }
    }
}
