//! Time per kernel, from timestamp queries.

use std::collections::BTreeMap;

use serde::Serialize;

use super::device::Gpu;
use super::kernel::Kernel;
use super::waiting::Waiting;
use crate::Result;

/// The time that the GPU spent in one kernel.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct KernelTime {
    /// The kernel's file under `kernels/`.
    pub kernel: String,
    /// How often it ran.
    pub dispatches: u64,
    /// Its total time.
    pub milliseconds: f64,
    /// The mean number of workgroups in a dispatch, of all members of a crowd together.
    pub workgroups: f64,
}

#[derive(Debug)]
pub(super) struct Profiler {
    gpu: Gpu,
    queries: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    uncollected: Vec<TimedSubmit>,
    times: BTreeMap<&'static str, KernelTime>,
}

/// Kernels whose timestamps are on their way to `staging`.
#[derive(Debug)]
struct TimedSubmit {
    kernels: Vec<Kernel>,
    staging: wgpu::Buffer,
    submission: wgpu::SubmissionIndex,
}

impl Profiler {
    /// For submits of up to so many `dispatches`. None if the device has no timestamps.
    pub(super) fn new(gpu: &Gpu, dispatches: usize) -> Option<Self> {
        if !gpu.device.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
            return None;
        }
        let label = Some("timestamps");
        let count = 2 * dispatches as u32;
        let size = u64::from(count * wgpu::QUERY_SIZE);
        let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
        let queries = wgpu::QuerySetDescriptor { label, ty: wgpu::QueryType::Timestamp, count };
        let resolved = wgpu::BufferDescriptor { label, size, usage, mapped_at_creation: false };
        // A device that is lost fails the steps too, which report that.
        Some(Self {
            queries: gpu.attempt(|| gpu.device.create_query_set(&queries)).ok()?,
            resolved: gpu.attempt(|| gpu.device.create_buffer(&resolved)).ok()?,
            gpu: gpu.clone(),
            uncollected: Vec::new(),
            times: BTreeMap::new(),
        })
    }

    /// A buffer for the timestamps of these `kernels`.
    pub(super) fn staging(gpu: &Gpu, kernels: &[Kernel]) -> Result<wgpu::Buffer> {
        gpu.staging(2 * kernels.len() as u64 * u64::from(wgpu::QUERY_SIZE))
    }

    /// Records each kernel in a pass of its own, since only passes can be timed on every adapter.
    pub(super) fn record(&self, encoder: &mut wgpu::CommandEncoder, kernels: &[Kernel], staging: &wgpu::Buffer) {
        for (i, kernel) in (0..).zip(kernels) {
            let timestamp_writes = Some(wgpu::ComputePassTimestampWrites {
                query_set: &self.queries,
                beginning_of_pass_write_index: Some(2 * i),
                end_of_pass_write_index: Some(2 * i + 1),
            });
            let label = Some(kernel.0.name);
            kernel.record(&mut encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label, timestamp_writes }));
        }
        encoder.resolve_query_set(&self.queries, 0..2 * kernels.len() as u32, &self.resolved, 0);
        encoder.copy_buffer_to_buffer(&self.resolved, 0, staging, 0, staging.size());
    }

    /// Notes the `submission` that has the recorded `kernels`.
    pub(super) fn expect(&mut self, kernels: &[Kernel], staging: wgpu::Buffer, submission: wgpu::SubmissionIndex) {
        self.uncollected.push(TimedSubmit { kernels: kernels.to_vec(), staging, submission });
    }

    /// Waits for the submissions so far, and adds up their times.
    pub(super) async fn collect(&mut self, waiting: Waiting) -> Result<()> {
        let milliseconds_per_tick = f64::from(self.gpu.queue.get_timestamp_period()) * 1e-6;
        for TimedSubmit { kernels, staging, submission } in std::mem::take(&mut self.uncollected) {
            let bytes = self.gpu.map(&staging, staging.size(), submission, waiting).await?;
            let ticks: Vec<[u64; 2]> = bytemuck::pod_collect_to_vec(&bytes);
            for (kernel, [begin, end]) in kernels.iter().zip(ticks) {
                let time = self.times.entry(kernel.0.name).or_default();
                time.dispatches += 1;
                time.workgroups += (kernel.workgroups() - time.workgroups) / time.dispatches as f64;
                time.milliseconds += end.saturating_sub(begin) as f64 * milliseconds_per_tick;
            }
        }
        Ok(())
    }

    pub(super) fn into_times(self) -> Vec<KernelTime> {
        let named = |(name, time): (&str, KernelTime)| KernelTime { kernel: name.to_owned(), ..time };
        let mut times: Vec<_> = self.times.into_iter().map(named).collect();
        times.sort_by(|a, b| b.milliseconds.total_cmp(&a.milliseconds));
        times
    }
}
