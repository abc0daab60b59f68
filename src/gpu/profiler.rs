//! Time per kernel, from timestamp queries.

use std::collections::BTreeMap;

use serde::Serialize;

use super::device::Gpu;
use super::kernel::Kernel;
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
    queries: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    staging: wgpu::Buffer,
    times: BTreeMap<&'static str, KernelTime>,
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
            staging: gpu.staging(size).ok()?,
            times: BTreeMap::new(),
        })
    }

    /// Records each kernel in a pass of its own, since only passes can be timed on every adapter.
    pub(super) fn record(&self, encoder: &mut wgpu::CommandEncoder, kernels: &[Kernel]) {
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
        encoder.copy_buffer_to_buffer(&self.resolved, 0, &self.staging, 0, timestamp_bytes(kernels));
    }

    /// Waits for the `submission` that has the recorded `kernels`, and adds up their times.
    pub(super) fn collect(&mut self, gpu: &Gpu, kernels: &[Kernel], submission: wgpu::SubmissionIndex) -> Result<()> {
        let ticks: Vec<[u64; 2]> =
            bytemuck::pod_collect_to_vec(&gpu.map(&self.staging, timestamp_bytes(kernels), submission)?);
        let milliseconds_per_tick = f64::from(gpu.queue.get_timestamp_period()) * 1e-6;
        for (kernel, [begin, end]) in kernels.iter().zip(ticks) {
            let time = self.times.entry(kernel.0.name).or_default();
            time.dispatches += 1;
            time.workgroups += (kernel.workgroups() - time.workgroups) / time.dispatches as f64;
            time.milliseconds += end.saturating_sub(begin) as f64 * milliseconds_per_tick;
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

fn timestamp_bytes(kernels: &[Kernel]) -> u64 {
    2 * kernels.len() as u64 * u64::from(wgpu::QUERY_SIZE)
}
