//! The calls that wait for the GPU, in forms that do not block. A browser has only these. They run on any executor,
//! and on the CPU backend they do their work at once.

use super::readback::Need;
use super::{BodyId, Builder, Readback, Simulation, State, Statistics};
use crate::gpu::{KernelTime, Recorder, Waiting};
use crate::{Backend, Result, Scene};

impl Builder<'_> {
    /// [`Builder::build`], which then waits until the GPU has taken every buffer and kernel. A browser tells only then
    /// of one that it refuses. Meshing and training still keep the calling thread busy, so give them a worker.
    pub async fn build_async(self) -> Result<Simulation> {
        let simulation = self.build()?;
        finish(simulation.backend(), Waiting::Yield).await?;
        Ok(simulation)
    }
}

impl Simulation {
    /// [`Simulation::new`] in the manner of [`Builder::build_async`].
    ///
    /// ```
    /// # use supple::{Backend, Gpu, Scene, Simulation};
    /// # let scene = Scene::from_toml("[[body]]\nmesh = { shape = 'ball', radius = 0.1, cells = 200 }")?;
    /// # pollster::block_on(async {
    /// let mut simulation = Simulation::new_async(&scene, Backend::Gpu(Gpu::request().await?)).await?;
    /// simulation.step_async().await?;
    /// let positions = simulation.positions_async(simulation.body("body 1")?).await?;
    /// assert!(positions.iter().any(|position| position[1] < -0.1));
    /// # Ok::<(), supple::Error>(())
    /// # })?;
    /// # Ok::<(), supple::Error>(())
    /// ```
    pub async fn new_async(scene: &Scene, backend: Backend) -> Result<Self> {
        Self::builder(scene, backend).build_async().await
    }

    /// [`Simulation::step`], with the same result. It is pending only while a solve that runs to convergence reads its
    /// status. If it is dropped then, further steps and reads fail until a [reset](Self::reset) or a
    /// [restore](Self::restore).
    pub async fn step_async(&mut self) -> Result<()> {
        self.advance(Waiting::Yield, Recorder::submit).await
    }

    /// [`Simulation::wait`].
    pub fn wait_async(&self) -> impl Future<Output = Result<()>> + use<> {
        let backend = self.backend.clone();
        async move { finish(&backend, Waiting::Yield).await }
    }

    /// [`Simulation::positions`].
    pub async fn positions_async(&mut self, body: BodyId) -> Result<Vec<[f64; 3]>> {
        let need = Need::Positions(self.place(body)?.0);
        self.read(Waiting::Yield, need, move |simulation| simulation.read_positions(body)).await
    }

    /// [`Simulation::velocities`].
    pub async fn velocities_async(&mut self, body: BodyId) -> Result<Vec<[f64; 3]>> {
        let need = Need::State(self.place(body)?.0);
        self.read(Waiting::Yield, need, move |simulation| simulation.read_velocities(body)).await
    }

    /// [`Simulation::statistics`].
    pub async fn statistics_async(&mut self) -> Result<Statistics> {
        self.read(Waiting::Yield, Need::All, Self::sum_up_with_energy).await
    }

    /// [`Simulation::solver_statistics`].
    pub async fn solver_statistics_async(&mut self) -> Result<Statistics> {
        self.read(Waiting::Yield, Need::Status, Self::sum_up).await
    }

    /// [`Simulation::save`].
    pub async fn save_async(&mut self) -> Result<State> {
        self.read(Waiting::Yield, Need::All, self.state_reader()).await
    }

    /// [`Simulation::profile`].
    pub async fn profile_async(&mut self, steps: usize) -> Result<Vec<KernelTime>> {
        self.time_kernels(Waiting::Yield, steps).await
    }

    /// [`Simulation::take`], for any of the `request_` calls. Submit the readback's encoder first.
    pub async fn take_async<T>(&mut self, mut readback: Readback<T>) -> Result<T> {
        readback.ready().await;
        self.take(readback)
    }
}

/// Ends when a GPU has done all that was submitted.
pub(crate) async fn finish(backend: &Backend, waiting: Waiting) -> Result<()> {
    match backend.gpu() {
        Some(gpu) => gpu.finish(waiting).await,
        None => Ok(()),
    }
}
