//! What an adapter can do, and how much of that each kernel uses.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use web_time::Instant;

use super::buffer::Buffers;
use super::compose::Constants;
use super::counting::{TOTALS, Totals, UNIT};
use super::device::Gpu;
use super::kernel::Kernel;
use super::recorder::Recorder;
use super::waiting::Waiting;
use crate::Result;

/// More than there are kernels.
const SLOTS: usize = 256;
/// Entries of 16 bytes that are streamed.
const STREAM: usize = 1 << 22;

/// Arithmetic and memory traffic.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Work {
    /// Operations on floats.
    pub flops: f64,
    /// Read from and written to storage buffers and textures.
    pub bytes: f64,
}

/// Counts the work of kernels as their source is written, in a build of them that is slower for it.
#[derive(Debug)]
pub struct Meter {
    gpu: Gpu,
    /// Has the buffer of the totals.
    buffers: Buffers,
}

impl Meter {
    /// None if the device has no ninth storage buffer for the counts.
    pub fn new(gpu: &Gpu) -> Option<Self> {
        let mut buffers = Buffers::new(gpu, 1);
        buffers.zeroed::<[u32; 2]>(TOTALS, SLOTS).ok()?;
        let mut counting = gpu.clone();
        counting.totals = Some(Arc::new(Totals::new(buffers.buffer(TOTALS).0.clone())));
        (gpu.device.limits().max_storage_buffers_per_shader_stage > 8).then_some(Self { gpu: counting, buffers })
    }

    /// The same device. Simulations that are built on it are counted.
    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// Waits for the GPU, and returns the work of each kernel since the last call. A count wraps at 2³⁶.
    pub fn take(&self) -> Result<BTreeMap<String, Work>> {
        pollster::block_on(self.take_by(Waiting::Block))
    }

    /// [`Meter::take`], without blocking.
    pub async fn take_async(&self) -> Result<BTreeMap<String, Work>> {
        self.take_by(Waiting::Yield).await
    }

    pub(crate) async fn take_by(&self, waiting: Waiting) -> Result<BTreeMap<String, Work>> {
        let Some(totals) = &self.gpu.totals else { return Ok(BTreeMap::new()) };
        let bytes = self.buffers.fetch(TOTALS, 0, SLOTS * size_of::<[u32; 2]>(), waiting).await?;
        let counts: Vec<[u32; 2]> = bytemuck::pod_collect_to_vec(&bytes);
        self.buffers.write(TOTALS, &[[0u32; 2]; SLOTS]);
        let work = |[flops, bytes]: [u32; 2]| Work { flops: UNIT * f64::from(flops), bytes: UNIT * f64::from(bytes) };
        Ok(totals.names().into_iter().map(str::to_owned).zip(counts.into_iter().map(work)).collect())
    }
}

impl Gpu {
    /// Measures the most work of each kind in a second: multiplying and adding in registers, and streaming 64 MiB from
    /// a buffer or a texture, whichever is faster. It takes a few seconds.
    pub fn peaks(&self) -> Result<Work> {
        pollster::block_on(self.peaks_by(Waiting::Block))
    }

    /// [`Gpu::peaks`], without blocking.
    pub async fn peaks_async(&self) -> Result<Work> {
        self.peaks_by(Waiting::Yield).await
    }

    pub(crate) async fn peaks_by(&self, waiting: Waiting) -> Result<Work> {
        let rounds = 256;
        let invocations = STREAM / 256;
        let mut buffers = Buffers::new(self, 1);
        buffers.zeroed::<[f32; 4]>("results", 64)?;
        buffers.filled("stream", &vec![[1f32; 4]; STREAM])?;
        buffers.table("stream_table", &vec![1.0; 4 * STREAM])?;
        let constants = Constants::default().count("LANES", 64).count("ROUNDS", rounds);
        let stream = |from_table| {
            buffers.kernel("meter/stream", &constants.clone().flag("FROM_TABLE", from_table), invocations / 64)
        };
        let arithmetic = buffers.kernel("meter/arithmetic", &constants, 16 * invocations / 64)?;

        let arithmetic_rate = rate(self, &arithmetic, waiting).await?;
        let buffer_rate = rate(self, &stream(false)?, waiting).await?;
        let table_rate = rate(self, &stream(true)?, waiting).await?;
        Ok(Work {
            flops: 64.0 * (rounds * 16 * invocations) as f64 * arithmetic_rate,
            bytes: (16 * STREAM) as f64 * buffer_rate.max(table_rate),
        })
    }
}

/// Dispatches a second, at best, in batches that grow until they take 0.2 s.
async fn rate(gpu: &Gpu, kernel: &Kernel, waiting: Waiting) -> Result<f64> {
    let mut recorder = Recorder::default();
    let mut best = 0.0f64;
    for count in [1, 1, 2, 4, 16, 64, 256, 1024] {
        let start = Instant::now();
        (0..count).for_each(|_| recorder.dispatch(kernel));
        recorder.submit()?;
        gpu.finish(waiting).await?;
        best = best.max(f64::from(count) / start.elapsed().as_secs_f64());
        if count > 1 && start.elapsed().as_secs_f64() > 0.2 {
            break;
        }
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::harness::{gpu, run};

    #[test]
    fn the_counts_follow_loops_branches_and_types() {
        let meter = Meter::new(gpu()).unwrap();
        let mut buffers = Buffers::new(meter.gpu(), 1);
        buffers.filled("values", &[[1f32; 4]; 8]).unwrap();
        let text = "@bind var<storage, read_write> values: array<vec4f>;
@compute @workgroup_size(8)
fn main(@builtin(local_invocation_index) lane: u32) {
    var v = values[lane];
    for (var i = 0u; i < 100u * lane; i++) {
        v = mat4x4f(v, v, v, v) * v + v;
    }
    if lane == 0u {
        values[0] = v;
    }
}";
        run(&buffers, text, &Constants::default(), 1);
        assert_eq!(meter.take().unwrap()["test"], Work { flops: 2800.0 * 32.0, bytes: 9.0 * 16.0 });
        assert_eq!(meter.take().unwrap()["test"], Work::default());
    }
}
