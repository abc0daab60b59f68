//! Reads from the GPU without a stall.

use super::{BodyId, Moment, Simulation};
use crate::gpu::{Mirror, Transfer, Waiting};
use crate::{Error, Result};

/// Which buffers a reader needs.
#[derive(Clone, Copy, Debug)]
pub(super) enum Need {
    Status,
    /// The same, to find what has diverged.
    Failures,
    /// Of one of the scene's bodies.
    Positions(usize),
    State(usize),
    All,
    /// The same, to read only some instances.
    Instances,
}

type Reader<T> = Box<dyn FnOnce(&mut Simulation) -> Result<T> + Send + Sync>;

/// A value on its way from the GPU, as it was at one place in a command encoder.
///
/// Submit that encoder, and give this to [`Simulation::take`] once it [is ready](Readback::is_ready).
///
/// ```
/// # use supple::{Backend, Gpu, Scene, Simulation};
/// # let scene = Scene::from_toml("[[body]]\nmesh = { shape = 'ball', radius = 0.1, cells = 200 }\nmethod = 'warp'")?;
/// # pollster::block_on(async {
/// let gpu = Gpu::request().await?;
/// let mut simulation = Simulation::new(&scene, Backend::Gpu(gpu.clone()))?;
/// let mut encoder = gpu.device().create_command_encoder(&Default::default());
/// simulation.record(&mut encoder)?;
/// let mut statistics = simulation.request_statistics(&mut encoder)?;
/// gpu.queue().submit([encoder.finish()]);
///
/// statistics.ready().await;
/// assert_eq!(simulation.take(statistics)?.steps, 1);
/// # Ok::<(), supple::Error>(())
/// # })?;
/// # Ok::<(), supple::Error>(())
/// ```
#[must_use]
pub struct Readback<T> {
    transfer: Transfer,
    serial: u64,
    need: Need,
    then: Moment,
    read: Reader<T>,
}

impl<T> Readback<T> {
    /// Whether [`Simulation::take`] would return at once. This polls the device, and does not wait.
    pub fn is_ready(&mut self) -> bool {
        self.transfer.has_ended()
    }

    /// Ends when it is ready, on any executor.
    pub async fn ready(&mut self) {
        self.transfer.end().await;
    }
}

impl<T> std::fmt::Debug for Readback<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Readback").field("time", &self.then.time).finish_non_exhaustive()
    }
}

impl Simulation {
    /// Records a copy of what [`Simulation::positions`] reads.
    pub fn request_positions(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        body: BodyId,
    ) -> Result<Readback<Vec<[f64; 3]>>> {
        self.request(
            encoder,
            Need::Positions(self.place(body)?.0),
            Box::new(move |simulation| simulation.read_positions(body)),
        )
    }

    /// The value of a readback. If that is not ready, this waits for the GPU.
    pub fn take<T>(&mut self, readback: Readback<T>) -> Result<T> {
        if readback.serial != self.serial {
            return Err(Error::input("the readback belongs to another simulation"));
        }
        let mirrors = readback.transfer.finish()?;
        let now = std::mem::replace(&mut self.now, readback.then);
        let value = self.mirrored(mirrors, |simulation| simulation.read_checked(readback.need, readback.read));
        self.now = now;
        value
    }

    /// Runs `read` after one copy of all that it needs, which for a crowd is far quicker than one for each instance.
    pub(super) fn read_at_once<T>(
        &mut self,
        need: Need,
        read: impl FnOnce(&mut Self) -> Result<T> + Send + Sync + 'static,
    ) -> Result<T> {
        pollster::block_on(self.read(Waiting::Block, need, read))
    }

    /// The same, with either way of `waiting`.
    pub(super) async fn read<T>(
        &mut self,
        waiting: Waiting,
        need: Need,
        read: impl FnOnce(&mut Self) -> Result<T> + Send + Sync + 'static,
    ) -> Result<T> {
        let Some(gpu) = self.backend.gpu().cloned() else {
            self.look_before_reading()?;
            return self.read_checked(need, read);
        };
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let mut readback = self.request(&mut encoder, need, Box::new(read))?;
        gpu.queue.submit([encoder.finish()]);
        if waiting == Waiting::Yield {
            readback.ready().await;
        }
        self.take(readback)
    }

    /// [`Simulation::read_at_once`] for all of the state of some `instances`. It fails only if one of those has diverged.
    pub(super) fn read_instances<T>(
        &mut self,
        instances: impl IntoIterator<Item = BodyId>,
        read: impl FnOnce(&mut Self) -> Result<T> + Send + Sync + 'static,
    ) -> Result<T> {
        let places: Vec<_> = instances.into_iter().map(|instance| self.place(instance)).collect::<Result<_>>()?;
        if self.joint.is_some() || places == self.places {
            return self.read_at_once(Need::All, read);
        }
        self.read_at_once(Need::Instances, move |simulation| {
            places.into_iter().try_for_each(|place| simulation.check_divergence_of(place))?;
            read(simulation)
        })
    }

    /// Runs `read` unless a body has diverged. A reader of only some instances checks those itself.
    fn read_checked<T>(&mut self, need: Need, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if matches!(need, Need::Status | Need::All) {
            self.check_divergence()?;
        }
        read(self)
    }

    /// Runs `read` with one mirror for each body.
    pub(super) fn mirrored<T>(&mut self, mirrors: Vec<Mirror>, read: impl FnOnce(&mut Self) -> T) -> T {
        self.all_buffers().into_iter().zip(mirrors).for_each(|(own, mirror)| own.0.set_mirror(mirror));
        let value = read(self);
        self.all_buffers().into_iter().for_each(|own| own.0.set_mirror(Mirror::new()));
        value
    }

    pub(super) fn request<T>(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        need: Need,
        read: Reader<T>,
    ) -> Result<Readback<T>> {
        let gpu = self.gpu()?;
        gpu.check()?;
        self.check_step_has_ended()?;
        if !self.has_looked {
            self.look_before_reading()?.encode(&gpu, encoder)?;
        }
        let names = |i: usize, names: [Vec<&'static str>; 2]| match (need, names) {
            (Need::Status | Need::Failures, [status, _]) => status,
            (Need::Positions(own), [status, _]) if own == i => [status, vec!["displacements"]].concat(),
            (Need::State(body), [_, all]) if body == i => all,
            (Need::Positions(_) | Need::State(_), _) => Vec::new(),
            (Need::All | Need::Instances, [_, all]) => all,
        };
        let wanted: Vec<_> =
            self.all_buffers().into_iter().enumerate().map(|(i, own)| (&*own.0, names(i, own.1))).collect();
        Ok(Readback {
            transfer: Transfer::record(&gpu, encoder, &wanted),
            serial: self.serial,
            need,
            then: self.now.clone(),
            read,
        })
    }
}
