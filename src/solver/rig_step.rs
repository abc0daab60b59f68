//! What a character's bones do in one step.

use super::Scheme;
use crate::world::{BoneMotion, Rig};

#[derive(Clone, Debug)]
pub(crate) struct RigStep {
    /// After the step.
    pub(crate) pose: BoneMotion,
    /// What to add to the step that would end with no velocity, so that damping slows the secondary motion alone.
    pub(crate) still: BoneMotion,
    /// Their step less the one before, which is what a guess from that one lacks.
    pub(crate) swerve: BoneMotion,
}

impl RigStep {
    /// The step of a `scheme` that ends at `time`.
    pub(super) fn new(rig: &Rig, scheme: Scheme, time: f64) -> Self {
        let pose = rig.pose(time);
        let start = rig.pose(time - rig.dt);
        let earlier = rig.pose(time - 2.0 * rig.dt);
        let step = pose.minus(&start);
        let last_step = start.minus(&earlier);

        // The scheme goes by the velocity at the start and by the last step. The first step has none before it.
        let steps_spanned = (time / rig.dt).clamp(1.0, 2.0);
        let velocity = pose.minus(&earlier).scaled((steps_spanned * rig.dt).recip());
        let [by_velocity, by_last_step, ..] = scheme.still;
        let still = step.minus(&velocity.scaled(by_velocity)).minus(&last_step.scaled(by_last_step));
        Self { pose, still, swerve: step.minus(&last_step) }
    }
}
