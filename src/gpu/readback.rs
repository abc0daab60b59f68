//! Copies buffers to the host: at once, or in a command encoder and without a stall.

use std::collections::HashMap;

use encase::ShaderType;
use encase::internal::CreateFrom;
use futures_channel::oneshot;

use super::buffer::Buffers;
use super::crowd::Share;
use super::device::Gpu;
use super::layout::{Record, decode, stride};
use super::waiting::Waiting;
use crate::Result;

/// Whole buffers on the host, by name.
pub(crate) type Mirror = HashMap<&'static str, Vec<u8>>;

/// Buffers on their way to the host.
#[derive(Debug)]
pub(crate) struct Transfer {
    gpu: Gpu,
    /// Or why the device made none.
    staging: Result<wgpu::Buffer>,
    /// For each solver, the name and size of each of its buffers.
    contents: Vec<Vec<(&'static str, usize)>>,
    mapped: oneshot::Receiver<()>,
    has_ended: bool,
}

impl Transfer {
    /// Records a copy of the named buffers of each solver.
    pub(crate) fn record(
        gpu: &Gpu,
        encoder: &mut wgpu::CommandEncoder,
        wanted: &[(&Buffers, Vec<&'static str>)],
    ) -> Self {
        let sources = || wanted.iter().flat_map(|(buffers, names)| names.iter().map(|name| buffers.buffer(name).0));
        let staging = gpu.staging(sources().map(wgpu::Buffer::size).sum::<u64>().max(4));
        let (sender, mapped) = oneshot::channel();
        if let Ok(staging) = &staging {
            let mut offset = 0;
            for source in sources() {
                encoder.copy_buffer_to_buffer(source, 0, staging, offset, source.size());
                offset += source.size();
            }
            encoder.map_buffer_on_submit(staging, wgpu::MapMode::Read, .., |_| sender.send(()).unwrap_or(()));
        }
        let sizes = |(buffers, names): &(&Buffers, Vec<&'static str>)| {
            names.iter().map(|&name| (name, buffers.buffer(name).0.size() as usize)).collect()
        };
        Self { gpu: gpu.clone(), staging, contents: wanted.iter().map(sizes).collect(), mapped, has_ended: false }
    }

    /// Whether it has arrived, or never will. This polls the device once, and does not wait.
    pub(crate) fn has_ended(&mut self) -> bool {
        let is_lost = !self.has_ended && self.gpu.poll(wgpu::PollType::Poll).is_err();
        self.has_ended = self.has_ended || is_lost || self.mapped.try_recv() != Ok(None);
        self.has_ended
    }

    pub(crate) async fn end(&mut self) {
        if !self.has_ended() {
            self.gpu.hear(&mut self.mapped).await;
        }
        self.has_ended = true;
    }

    /// Waits for what has been submitted, and returns a mirror for each solver.
    pub(crate) fn finish(mut self) -> Result<Vec<Mirror>> {
        if !self.has_ended() {
            self.gpu.wait()?;
        }
        self.gpu.check()?;
        let unsent = |_| crate::Error::input("the encoder of this readback has not been submitted");
        let staging = self.staging?;
        let view = staging.get_mapped_range(..).map_err(unsent)?;
        let mut rest = &view[..];
        let mut take =
            |&(name, size): &(&'static str, usize)| (name, rest.split_off(..size).unwrap_or_default().to_vec());
        let mirrors = self.contents.iter().map(|solver| solver.iter().map(&mut take).collect()).collect();

        // A browser would keep the memory until its next collection of garbage.
        drop(view);
        staging.destroy();
        Ok(mirrors)
    }
}

impl Buffers {
    /// The first `count` records of the member's part of a buffer. Unless that is mirrored, this waits for the GPU.
    pub(crate) fn read<T: Record>(&self, name: &str, count: usize) -> Result<Vec<T>> {
        if count == 0 {
            return Ok(Vec::new());
        }
        self.read_start(name, count * stride::<T>())
    }

    /// The same for all of the member's part, as one struct. A list at its end gets as many records as there are.
    pub(crate) fn read_whole<T: ShaderType + CreateFrom>(&self, name: &str) -> Result<T> {
        match self.share(name) {
            Some(Share::Part { bytes, .. }) => self.read_start(name, bytes),
            _ => self.read_start(name, self.buffer(name).1),
        }
    }

    /// Reads come from `mirror` from now on, where it has the buffer.
    pub(crate) fn set_mirror(&mut self, mirror: Mirror) {
        self.mirror = mirror;
    }

    /// The named buffers as they were before the first step.
    pub(crate) fn first_mirror(&self, names: &[&'static str]) -> Mirror {
        names.iter().map(|&name| (name, self.beginning(name))).collect()
    }

    fn read_start<T: ShaderType + CreateFrom>(&self, name: &str, size: usize) -> Result<T> {
        let first = self.member * self.buffer(name).1;
        match self.mirror.get(name) {
            Some(bytes) => Ok(decode(&bytes[first..][..size])),
            None => Ok(decode(&pollster::block_on(self.fetch(name, first, size, Waiting::Block))?)),
        }
    }

    /// So many bytes of a buffer, from its `first` on.
    pub(super) async fn fetch(&self, name: &str, first: usize, size: usize, waiting: Waiting) -> Result<Vec<u8>> {
        let size = size as u64;
        let source = self.buffer(name).0;
        let staging = self.gpu.staging(size)?;
        let submission =
            self.gpu.submit(|encoder| encoder.copy_buffer_to_buffer(source, first as u64, &staging, 0, size))?;
        self.gpu.map(&staging, size, submission, waiting).await
    }
}
