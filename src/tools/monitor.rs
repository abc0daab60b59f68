//! Whoever waits for a long job: they hear how far it is, and may end it.

use super::{builder, demos};
use crate::{Backend, Progress, Result, Scene, Simulation};

#[derive(Clone, Copy)]
pub(crate) struct Monitor<'a> {
    pub(crate) progress: &'a (dyn Fn(Progress) + Sync),
    /// Is called between steps, and ends the job if it fails.
    pub(crate) check: &'a (dyn Fn() -> Result<()> + Sync),
}

impl Monitor<'_> {
    pub(crate) fn show(self, stage: &str, done: usize, total: usize) {
        (self.progress)(Progress { stage, done, total });
    }

    /// Builds a scene with the models that it has as a demo, and shows any training.
    pub(crate) fn build(self, scene: &Scene, backend: &Backend) -> Result<Simulation> {
        let show_training =
            |progress: Progress| self.show(&format!("training: {}", progress.stage), progress.done, progress.total);
        builder(scene, backend, &demos::models(scene)?).progress(&show_training).build()
    }
}
