//! Records dispatches, hands them to an encoder or submits them, and counts what it did.

use serde::Serialize;
use wgpu::util::DeviceExt;

use super::buffer::Buffers;
use super::device::Gpu;
use super::kernel::Kernel;
use super::layout::Record;
use super::profiler::{KernelTime, Profiler};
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
    pub(crate) counts: GpuCounts,
}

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
        for (buffer, contents) in self.uploads.drain(..) {
            let (label, usage) = (Some("upload"), wgpu::BufferUsages::MAP_WRITE | wgpu::BufferUsages::COPY_SRC);
            let source =
                gpu.device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label, contents: &contents, usage });
            encoder.copy_buffer_to_buffer(&source, 0, &buffer, 0, None);
        }
        record(encoder, &self.pending);
        self.counts.dispatches += self.pending.len() as u64;
        self.pending.clear();
        gpu.check()
    }

    /// Submits what has been recorded, without waiting for it.
    pub(crate) fn submit(&mut self) -> Result<()> {
        for kernels in self.pending.chunks(MOST_DISPATCHES) {
            let gpu = &kernels[0].0.gpu;
            self.uploads.drain(..).for_each(|(buffer, bytes)| gpu.queue.write_buffer(&buffer, 0, &bytes));
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            if let Some(profiler) = &mut self.profiler {
                profiler.run(gpu, encoder, kernels)?;
            } else {
                record(&mut encoder, kernels);
                gpu.queue.submit([encoder.finish()]);
            }
            gpu.check()?;
            self.counts.submits += 1;
            self.counts.dispatches += kernels.len() as u64;
        }
        self.pending.clear();
        Ok(())
    }

    /// Submits, waits, and returns each member's first value of a buffer, for a solve that runs to convergence.
    pub(crate) fn status<T: Record>(&mut self, buffers: &Buffers, name: &str) -> Result<Vec<T>> {
        self.submit()?;
        self.counts.readbacks += 1;
        self.counts.submits += 1;
        buffers.read_each(name)
    }

    /// Times every dispatch from now on, if the adapter has timestamps. That makes each submit wait.
    pub(crate) fn start_profile(&mut self, gpu: &Gpu) {
        self.profiler = Profiler::new(gpu, MOST_DISPATCHES);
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
