//! The frame that takes over the rigid motion of a body with no pin.
//!
//! A force of contact bends the linear body as its vertex has turned, but it moves the frame from where that vertex
//! really is. The two together do the work that the force does on the warped body.

use glam::{DQuat, DVec3};

use super::CpuWarp;
use crate::physics::Pose;

/// A small rigid motion about the centre of mass, in the frame's axes.
#[derive(Clone, Copy, Default)]
pub(super) struct Twist {
    shift: DVec3,
    turn: DVec3,
}

/// Both are zero for a pinned body.
#[derive(Clone, Copy, Default)]
pub(super) struct RigidMotions {
    /// What a linear solution has, and what the frame takes in its place.
    of_solution: Twist,
    of_frame: Twist,
}

impl Twist {
    fn at(self, arm: DVec3) -> DVec3 {
        self.shift + self.turn.cross(arm)
    }
}

impl CpuWarp {
    pub(super) fn rigid_motions(&self, solution: &[DVec3]) -> RigidMotions {
        let plan = &self.plan;
        let body = &plan.problem.body;
        if !plan.is_floating {
            return RigidMotions::default();
        }

        // The moments of the solution, and the force and torque that its loads missed.
        let [mut moment, mut angular_moment, mut force, mut torque] = [DVec3::ZERO; 4];
        for (v, node) in self.nodes.iter().enumerate() {
            moment += body.masses[v] * solution[v];
            angular_moment += body.masses[v] * plan.arms[v].cross(solution[v]);
            if node.force != DVec3::ZERO {
                let real = self.frame.rotation.conjugate() * node.force;
                let linear = node.turn.conjugate() * node.force;
                force += real - linear;
                torque += self.warped_arm(v).cross(real) - plan.arms[v].cross(linear);
            }
        }

        let mass_weight = plan.problem.usual_scheme.mass_weight(body.damping);
        let inverse_inertia = plan.inertia.inverse();
        let twist =
            |moment: DVec3, angular: DVec3| Twist { shift: moment / body.mass, turn: inverse_inertia * angular };
        RigidMotions {
            of_solution: twist(moment, angular_moment),
            of_frame: twist(moment + force / mass_weight, angular_moment + torque / mass_weight),
        }
    }

    /// How far a vertex moves in the world if its linear displacement becomes `solved`.
    #[inline(always)]
    pub(super) fn heading(&self, v: usize, solved: DVec3, rigid: RigidMotions) -> DVec3 {
        let bent = self.nodes[v].turn * (solved - rigid.of_solution.at(self.plan.arms[v]) - self.linear[v]);
        if self.plan.is_floating { bent + self.frame.rotation * rigid.of_frame.at(self.warped_arm(v)) } else { bent }
    }

    /// Hands the rigid part of `solution` to the frame, whose angular momentum stays as it is in the world.
    pub(super) fn float(&mut self, solution: &mut [DVec3]) {
        let plan = &self.plan;
        let scheme = plan.problem.usual_scheme;
        let RigidMotions { of_solution, of_frame } = self.rigid_motions(solution);
        solution.iter_mut().zip(&plan.arms).for_each(|(solved, &arm)| *solved -= of_solution.at(arm));

        let shift = self.frame.rotation * of_frame.shift;
        let rotation = DQuat::from_scaled_axis(of_frame.turn);
        let inverse_inertia = plan.inertia.inverse();
        let in_new_axes = |spin: DVec3| inverse_inertia * (rotation.conjugate() * (plan.inertia * spin));
        let [travels, spins] = &self.frame_history;
        self.frame_history = [scheme.advanced(travels, shift), scheme.advanced(spins, of_frame.turn).map(in_new_axes)];
        self.frame =
            Pose { position: self.frame.position + shift, rotation: (self.frame.rotation * rotation).normalize() };
    }

    /// From the centre of mass to where a vertex was last warped, in the frame's axes.
    #[inline(always)]
    fn warped_arm(&self, v: usize) -> DVec3 {
        self.frame.rotation.conjugate() * (self.plan.arms[v] + self.nodes[v].warped - self.frame.position)
    }
}
