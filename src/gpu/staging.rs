//! The buffers through which bytes pass between the host and the device.

use futures_channel::oneshot;
use wgpu::BufferUsages;

use super::device::Gpu;
use super::waiting::Waiting;
use crate::Result;

impl Gpu {
    /// A buffer that starts with `contents`. wgpu's `create_buffer_init` would panic on a device that is lost.
    pub(crate) fn buffer_with(&self, label: &str, contents: &[u8], usage: BufferUsages) -> Result<wgpu::Buffer> {
        let size = contents.len().max(1).next_multiple_of(wgpu::COPY_BUFFER_ALIGNMENT as usize) as u64;
        let descriptor = wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: true };
        let filled = self.attempt(|| {
            let buffer = self.device.create_buffer(&descriptor);
            buffer.get_mapped_range_mut(..)?.slice(..contents.len()).copy_from_slice(contents);
            buffer.unmap();
            Ok(buffer)
        });
        filled?.map_err(|cause: wgpu::MapRangeError| self.error(cause))
    }

    /// A buffer that the host can read.
    pub(super) fn staging(&self, size: u64) -> Result<wgpu::Buffer> {
        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        let descriptor = wgpu::BufferDescriptor { label: Some("staging"), size, usage, mapped_at_creation: false };
        self.attempt(|| self.device.create_buffer(&descriptor))
    }

    /// Waits for the `submission` that fills a staging buffer, but for no later one, and returns its first `size` bytes.
    pub(super) async fn map(
        &self,
        staging: &wgpu::Buffer,
        size: u64,
        submission: wgpu::SubmissionIndex,
        waiting: Waiting,
    ) -> Result<Vec<u8>> {
        waiting.check()?;
        let (sender, mut mapped) = oneshot::channel();
        self.attempt(|| staging.map_async(wgpu::MapMode::Read, ..size, move |_| sender.send(()).unwrap_or(())))?;
        if waiting == Waiting::Block {
            self.poll(wgpu::PollType::Wait { submission_index: Some(submission), timeout: None })?;
            // The poll of another thread may have taken the mapping over, and not yet have ended it.
            let _ = mapped.await;
        } else {
            self.hear(&mut mapped).await;
        }
        let copied = self.attempt(|| {
            let bytes = staging.get_mapped_range(..size).map(|view| view.to_vec());
            staging.unmap();
            bytes
        });
        copied?.map_err(|cause| self.error(cause))
    }
}
