//! The state of a free collider, and its flight with no force.

use glam::{DQuat, DVec3};

use crate::physics::Pose;
use crate::solver::{History, Scheme, combine};
use crate::world::FreeCollider;

/// A step of free flight is in parts that each turn by about so many radians, within these counts.
const PART_ANGLE: f64 = 0.03;
const FLIGHT_PARTS: [usize; 2] = [4, 256];
/// Each takes the midpoint rule, which it solves in so many rounds.
const MIDPOINT_ROUNDS: usize = 3;

/// It is part of a saved state.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct FreeMotion {
    /// The displacement of its centre of mass, and its rotation since the start.
    pub(crate) moved: Pose,
    /// What the integrator keeps of the motion of its centre. The first entry is the velocity.
    pub(super) linear: History,
    /// The same for its turning. The first entry is the angular momentum.
    pub(super) angular: History,
}

impl FreeMotion {
    pub(crate) fn first(free: &FreeCollider) -> Self {
        let velocity = free.body.velocity;
        let starting = |rate: DVec3| [rate, DVec3::ZERO, DVec3::ZERO, DVec3::ZERO];
        Self {
            moved: Pose::at([0.0; 3]),
            linear: starting(velocity.at(free.body.centre)),
            angular: starting(free.inertia(DQuat::IDENTITY) * velocity.angular),
        }
    }

    /// That of the collider's own frame.
    pub(crate) fn pose(&self, free: &FreeCollider) -> Pose {
        let position = free.first_pose.position + self.displacement(free, free.first_pose.position);
        Pose { position, rotation: self.moved.rotation * free.first_pose.rotation }
    }

    /// Of the point that began at `rest`.
    pub(crate) fn displacement(&self, free: &FreeCollider, rest: DVec3) -> DVec3 {
        let arm = rest - free.body.centre;
        self.moved.position + (self.moved.rotation * arm - arm)
    }

    /// Of its centre of mass.
    pub(crate) fn velocity(&self) -> DVec3 {
        self.linear[0]
    }

    pub(crate) fn angular_velocity(&self, free: &FreeCollider) -> DVec3 {
        free.inertia(self.moved.rotation).inverse() * self.angular[0]
    }

    pub(crate) fn kinetic_energy(&self, free: &FreeCollider) -> f64 {
        0.5 * (free.body.mass * self.velocity().length_squared() + self.angular_velocity(free).dot(self.angular[0]))
    }

    /// Where it would end a step with no force. Its histories stay those of the last one.
    pub(super) fn coasted(&self, free: &FreeCollider, scheme: Scheme) -> Self {
        let mut rotation = self.moved.rotation;
        let whole_impulse = combine(&self.angular, scheme.coasting);
        let angle = (free.inertia(rotation).inverse() * whole_impulse).length();
        let [fewest, most] = FLIGHT_PARTS;
        let parts = ((angle / PART_ANGLE) as usize).clamp(fewest, most);
        let impulse = whole_impulse / parts as f64;
        for _ in 0..parts {
            let mut turn = DVec3::ZERO;
            for _ in 0..MIDPOINT_ROUNDS {
                turn = free.inertia(DQuat::from_scaled_axis(0.5 * turn) * rotation).inverse() * impulse;
            }
            rotation = DQuat::from_scaled_axis(turn) * rotation;
        }
        let position = self.moved.position + combine(&self.linear, scheme.coasting);
        Self { moved: Pose { position, rotation }, ..*self }
    }

    /// After the step in which forces have moved it by `shift` and `turn` from here, where it has [coasted](Self::coasted).
    pub(super) fn pushed(&self, free: &FreeCollider, scheme: Scheme, shift: DVec3, turn: DVec3) -> Self {
        let advanced =
            |history: &History, push: DVec3| scheme.advanced(history, combine(history, scheme.coasting) + push);
        // `a + φ × a` lies at the angle whose tangent is `|φ|`.
        let turned = DQuat::from_scaled_axis(turn.normalize_or_zero() * turn.length().atan());
        Self {
            moved: Pose { position: self.moved.position + shift, rotation: (turned * self.moved.rotation).normalize() },
            linear: advanced(&self.linear, shift),
            angular: advanced(&self.angular, free.inertia(self.moved.rotation) * turn),
        }
    }
}
