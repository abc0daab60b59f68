//! What the samples so far add up to. `kernels/solver/estimate/measure.wgsl` does the same.

use encase::ShaderType;

use crate::gpu::Constants;

/// The error above which the user is warned.
pub(crate) const ALARMING: f64 = 0.2;
/// The shadow's long steps damp the error, and its few iterations fall short. So what it finds is about this share of
/// the truth: the median over all methods on real meshes.
const FOUND_SHARE: f64 = 0.7;
/// A loose body also lands differently for each error so far, which no residual shows. So its squares count so many times.
pub(super) const LOOSE_WEIGHT: f64 = 1.5;
/// A warning stands for good once a vertex is off by this share of the diagonal. The first step of a run, or
/// its first slight touch, can be all wrong and not matter.
const VISIBLE: f64 = 0.01;
/// Older samples fade over so many steps, so that a long session does not hide what happens now.
const HORIZON: f64 = 1000.0;
/// A body with no pin is measured by its deformation, or by this share of its whole motion if it hardly deforms,
pub(super) const RIGID_SHARE: f64 = 0.02;
/// and any body by at least this share of its diagonal, which is above the rounding of its positions.
const LEAST_MOTION: f64 = 1e-6;
/// A vertex that is off by this share of the diagonal shows a body that has blown up, which a few iterations cannot undo.
/// All of its motion then counts as error.
const LOST: f64 = 0.5;
/// So does a motion of so many diagonals, beside which single precision sees no error at all.
const LOST_MOTION: f64 = 1e4;
/// This keeps the sum finite.
const MOST_MISS: f64 = 1e24;

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Reading {
    /// Sums over the steps of the mean squares of the error and of the motion, in diagonals.
    pub(crate) miss: f32,
    pub(crate) motion: f32,
    /// The step since which the estimate is [`ALARMING`], or else zero; and the vertex that was then off the most.
    pub(crate) since: u32,
    pub(crate) vertex: u32,
    /// Whether those two stay, however the estimate goes on.
    pub(crate) is_final: u32,
}

/// One sample. Lengths are in diagonals.
pub(super) struct Sample {
    pub(super) step: usize,
    /// The steps that it stands for.
    pub(super) steps: usize,
    /// Mean squares.
    pub(super) miss: f64,
    pub(super) motion: f64,
    /// The vertex that is off the most, and how far.
    pub(super) vertex: usize,
    pub(super) largest: f64,
}

impl Reading {
    /// None before the first sample.
    pub(crate) fn error(&self) -> Option<f64> {
        (self.motion > 0.0).then(|| (f64::from(self.miss) / f64::from(self.motion)).sqrt() / FOUND_SHARE)
    }

    pub(super) fn add(&mut self, sample: &Sample) {
        let steps = sample.steps as f64;
        let kept = (-steps / HORIZON).exp();
        let is_lost = sample.largest > LOST || sample.motion > LOST_MOTION.powi(2);
        let [miss, motion] = if is_lost { [sample.miss + sample.motion, 0.0] } else { [sample.miss, sample.motion] };
        self.miss = (kept * f64::from(self.miss) + steps * miss.min(MOST_MISS)) as f32;
        self.motion = (kept * f64::from(self.motion) + steps * (motion + LEAST_MOTION * LEAST_MOTION)) as f32;
        if self.is_final != 0 {
            return;
        }
        if self.error() > Some(ALARMING) {
            self.since = if self.since == 0 { sample.step as u32 } else { self.since };
            self.vertex = sample.vertex as u32;
            self.is_final = (sample.largest > VISIBLE && sample.step > 1).into();
        } else {
            self.since = 0;
        }
    }

    pub(super) fn to_numbers(self) -> [f64; 5] {
        [self.miss.into(), self.motion.into(), self.since.into(), self.vertex.into(), self.is_final.into()]
    }

    pub(super) fn from_numbers([miss, motion, since, vertex, is_final]: [f64; 5]) -> Self {
        Self {
            miss: miss.abs() as f32,
            motion: motion.abs() as f32,
            since: since as u32,
            vertex: vertex as u32,
            is_final: is_final as u32,
        }
    }
}

/// The constants above, for the kernel.
pub(super) fn constants() -> Constants {
    Constants::default()
        .number("ALARMING", ALARMING)
        .number("FOUND_SHARE", FOUND_SHARE)
        .number("VISIBLE", VISIBLE)
        .number("HORIZON", HORIZON)
        .number("LOST", LOST)
        .number("LOST_MOTION", LOST_MOTION)
        .number("MOST_MISS", MOST_MISS)
        .number("RIGID_SHARE", RIGID_SHARE)
        .number("LOOSE_WEIGHT", LOOSE_WEIGHT)
        .number("LEAST_MOTION", LEAST_MOTION)
}
