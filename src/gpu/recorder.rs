//! Records dispatches, hands them to an encoder or submits them, and counts what it did.

use std::marker::PhantomData;

use serde::Serialize;

use super::buffer::Buffers;
use super::device::Gpu;
use super::kernel::Kernel;
use super::layout::{Record, decode, stride};
use super::profiler::{KernelTime, Profiler};
use super::waiting::Waiting;
use crate::Result;

/// What the steps so far have asked of the GPU. Reading results is not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct GpuCounts {
    /// Command buffers submitted.
    pub submits: u64,
    /// Kernels dispatched.
    pub dispatches: u64,
    /// Times that the host waited for a status word.
    pub readbacks: u64,
}

/// The uploads and dispatches that the next encoder will carry.
#[derive(Debug, Default)]
pub(crate) struct Recorder {
    uploads: Vec<(wgpu::Buffer, Vec<u8>)>,
    pending: Vec<Kernel>,
    profiler: Option<Profiler>,
    /// The staging buffers of statuses, the one that was used longest ago first.
    ring: [Option<wgpu::Buffer>; STATUSES_IN_FLIGHT],
    pub(crate) counts: GpuCounts,
    /// How statuses and times are waited for.
    pub(crate) waiting: Waiting,
}

/// Each member's first record of a buffer, on its way to the host. It may be dropped unread.
#[derive(Debug)]
pub(crate) struct PendingStatus<T> {
    gpu: Gpu,
    staging: wgpu::Buffer,
    submission: wgpu::SubmissionIndex,
    size: u64,
    /// The bytes from one member's record to the next one's.
    member_stride: usize,
    record: PhantomData<T>,
}

/// The one that the host waits for, and the one that the GPU works towards meanwhile.
const STATUSES_IN_FLIGHT: usize = 2;

/// A longer queue is split, since an operating system resets a GPU that runs one submit for seconds.
const MOST_DISPATCHES: usize = 2048;

impl Recorder {
    pub(crate) fn dispatch(&mut self, kernel: &Kernel) {
        self.pending.push(kernel.clone());
    }

    pub(crate) fn dispatch_all(&mut self, kernels: &[Kernel]) {
        self.pending.extend_from_slice(kernels);
    }

    /// Moves what has been recorded into `encoder`. Uploads are copies within it, so that it can hold several steps.
    pub(crate) fn encode(&mut self, gpu: &Gpu, encoder: &mut wgpu::CommandEncoder) -> Result<()> {
        gpu.check()?;
        for (buffer, contents) in self.uploads.drain(..) {
            let source =
                gpu.buffer_with("upload", &contents, wgpu::BufferUsages::MAP_WRITE | wgpu::BufferUsages::COPY_SRC)?;
            encoder.copy_buffer_to_buffer(&source, 0, &buffer, 0, None);
        }
        record(encoder, &self.pending);
        self.counts.dispatches += self.pending.len() as u64;
        self.pending.clear();
        Ok(())
    }

    /// Forgets a step that was given up half way. One of its staging buffers may still be mapped.
    pub(crate) fn abandon(&mut self) {
        *self = Self { counts: self.counts, uploads: std::mem::take(&mut self.uploads), ..Self::default() };
    }

    /// Submits what has been recorded, without waiting for it.
    pub(crate) fn submit(&mut self) -> Result<()> {
        match self.pending.first().map(|kernel| kernel.0.gpu.clone()) {
            Some(gpu) => self.submit_then(&gpu, |_| ()).map(drop),
            None => Ok(()),
        }
    }

    /// Submits what has been recorded together with a copy of the buffer `name`, for a solve that runs to convergence.
    /// At most one more status may be requested before this one is awaited.
    pub(crate) fn request_status<T: Record>(&mut self, buffers: &Buffers, name: &str) -> Result<PendingStatus<T>> {
        let gpu = buffers.gpu().clone();
        let (source, member_stride) = buffers.buffer(name);
        let size = ((buffers.members - 1) * member_stride + stride::<T>()) as u64;

        let oldest = self.ring[0].take().filter(|staging| staging.size() >= size);
        let staging = oldest.map_or_else(|| gpu.staging(size), Ok)?;
        self.ring[0] = Some(staging.clone());
        self.ring.rotate_left(1);

        let submission =
            self.submit_then(&gpu, |encoder| encoder.copy_buffer_to_buffer(source, 0, &staging, 0, size))?;
        Ok(PendingStatus { gpu, staging, submission, size, member_stride, record: PhantomData })
    }

    /// Waits for a status, but not for what was submitted after it.
    pub(crate) async fn await_status<T: Record>(&mut self, status: PendingStatus<T>) -> Result<Vec<T>> {
        self.counts.readbacks += 1;
        let bytes = status.gpu.map(&status.staging, status.size, status.submission, self.waiting).await?;
        Ok(bytes.chunks(status.member_stride).map(decode).collect())
    }

    /// Submits what has been recorded, and in the same submit what `ending` records after it.
    fn submit_then(
        &mut self,
        gpu: &Gpu,
        ending: impl FnOnce(&mut wgpu::CommandEncoder),
    ) -> Result<wgpu::SubmissionIndex> {
        let pending = std::mem::take(&mut self.pending);
        let mut batches = pending.chunks(MOST_DISPATCHES);
        let last = batches.next_back().unwrap_or_default();
        for batch in batches {
            self.submit_batch(gpu, batch, |_| ())?;
        }
        self.submit_batch(gpu, last, ending)
    }

    fn submit_batch(
        &mut self,
        gpu: &Gpu,
        kernels: &[Kernel],
        ending: impl FnOnce(&mut wgpu::CommandEncoder),
    ) -> Result<wgpu::SubmissionIndex> {
        let profiler = self.profiler.as_mut().filter(|_| !kernels.is_empty());
        let timed = profiler.map(|profiler| Profiler::staging(gpu, kernels).map(|staging| (profiler, staging)));
        let timed = timed.transpose()?;
        let submission = gpu.submit(|encoder| {
            for (buffer, bytes) in self.uploads.drain(..) {
                gpu.queue.write_buffer(&buffer, 0, &bytes);
            }
            match &timed {
                Some((profiler, staging)) => profiler.record(encoder, kernels, staging),
                None => record(encoder, kernels),
            }
            ending(encoder);
        })?;
        if let Some((profiler, staging)) = timed {
            profiler.expect(kernels, staging, submission.clone());
        }
        self.counts.submits += 1;
        self.counts.dispatches += kernels.len() as u64;
        Ok(submission)
    }

    /// Times every dispatch from now on, if the adapter has timestamps.
    pub(crate) fn start_profile(&mut self, gpu: &Gpu) {
        self.profiler = Profiler::new(gpu, MOST_DISPATCHES);
    }

    /// Waits for the timed submits so far, and adds up their times.
    pub(crate) async fn collect_times(&mut self) -> Result<()> {
        match &mut self.profiler {
            Some(profiler) => profiler.collect(self.waiting).await,
            None => Ok(()),
        }
    }

    /// Stops timing, and returns the kernels by falling total time.
    pub(crate) fn finish_profile(&mut self) -> Vec<KernelTime> {
        self.profiler.take().map(Profiler::into_times).unwrap_or_default()
    }
}

fn record(encoder: &mut wgpu::CommandEncoder, kernels: &[Kernel]) {
    let mut pass =
        encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: Some("supple"), timestamp_writes: None });
    kernels.iter().for_each(|kernel| kernel.record(&mut pass));
}

impl Buffers {
    /// Records the upload of the inputs, if any has changed. It goes before every pending dispatch.
    pub(crate) fn upload(&mut self, recorder: &mut Recorder) {
        recorder.uploads.extend(self.take_changed_inputs());
    }
}
