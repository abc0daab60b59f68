//! One training, and how it reports.

use crate::io::Archive;
use crate::scene::Training;
use crate::world::{Solid, World};

/// How far a training has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// What it is doing, in a few words.
    pub stage: &'a str,
    /// The finished pieces of that stage.
    pub done: usize,
    /// The most pieces that the stage will take.
    pub total: usize,
}

/// The training of one body.
pub(crate) struct Job<'a> {
    /// The scene with that body alone.
    pub(crate) world: World,
    /// The scenes to vary in its place, if any.
    pub(crate) interactions: &'a [World],
    pub(crate) settings: &'a Training,
    pub(crate) progress: &'a (dyn Fn(Progress) + Sync),
}

/// What a training gives.
pub(crate) struct Learned {
    pub(crate) arrays: Archive,
    /// `‖x − x_full‖ / ‖x_full − x_rest‖` on runs that played no part in the training; NaN if there are none.
    pub(crate) held_out_error: f64,
}

impl Job<'_> {
    pub(crate) fn body(&self) -> &Solid {
        &self.world.bodies[0]
    }

    /// The scene that variation `index` is of. Each gets near and far ones in turn.
    pub(crate) fn source(&self, index: usize) -> &World {
        self.interactions.get(index / 2 % self.interactions.len().max(1)).unwrap_or(&self.world)
    }

    pub(crate) fn report(&self, stage: &str, done: usize, total: usize) {
        (self.progress)(Progress { stage, done, total });
    }

    /// Reports one in a hundred steps of gradient descent.
    pub(crate) fn report_descent(&self, stage: &str, done: usize, total: usize) {
        if done % 100 == 1 {
            self.report(stage, done, total);
        }
    }

    /// The stream of [`Job::random`] for a fit. Those of samples are their indices.
    pub(crate) const FIT_STREAM: u64 = u64::MAX / 2;

    /// The same numbers for the same seed and `stream`, whatever else has been drawn.
    pub(crate) fn random(&self, stream: u64) -> fastrand::Rng {
        let mut mixer = fastrand::Rng::with_seed(self.settings.seed);
        fastrand::Rng::with_seed(mixer.u64(..) ^ (stream + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15)).fork()
    }
}
