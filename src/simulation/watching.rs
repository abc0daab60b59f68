//! What the tools that time and draw a run ask of it. Each blocks where it can, and yields in a browser.

use super::readback::Need;
use super::{Simulation, Statistics, asynchronous};
use crate::Result;
use crate::gpu::{KernelTime, Recorder, Waiting};
use crate::physics::Pose;

/// A simulation whose waits are the quickest that the platform has.
pub(crate) struct Watched<'a>(&'a mut Simulation);

impl Simulation {
    pub(crate) fn watched(&mut self) -> Watched<'_> {
        Watched(self)
    }
}

impl Watched<'_> {
    pub(crate) async fn step(self) -> Result<()> {
        self.0.advance(Waiting::QUICKEST, Recorder::submit).await
    }

    pub(crate) async fn wait(self) -> Result<()> {
        asynchronous::finish(self.0.backend(), Waiting::QUICKEST).await
    }

    pub(crate) async fn solver_statistics(self) -> Result<Statistics> {
        self.0.read(Waiting::QUICKEST, Need::Status, Simulation::sum_up).await
    }

    /// The same, with the [`Simulation::prop_poses`] from the same copy.
    pub(crate) async fn statistics_and_prop_poses(self) -> Result<(Statistics, Vec<Pose>)> {
        let read = |simulation: &mut Simulation| Ok((simulation.sum_up()?, simulation.prop_poses()));
        self.0.read(Waiting::QUICKEST, Need::Status, read).await
    }

    /// Of each of the [`Simulation::bodies`].
    pub(crate) async fn positions(self) -> Result<Vec<Vec<[f64; 3]>>> {
        let read = |simulation: &mut Simulation| simulation.bodies().map(|id| simulation.read_positions(id)).collect();
        self.0.read(Waiting::QUICKEST, Need::All, read).await
    }

    pub(crate) async fn profile(self, steps: usize) -> Result<Vec<KernelTime>> {
        self.0.time_kernels(Waiting::QUICKEST, steps).await
    }
}
