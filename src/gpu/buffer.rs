//! The buffers and tables of one solver, under the names that its kernels declare.

use std::collections::HashMap;

use bytemuck::Pod;
use wgpu::util::DeviceExt;
use wgpu::{BufferUsages, TextureFormat};

use super::Gpu;
use crate::Result;

/// Entries in a row of a table; see `kernels/lib/table.wgsl`.
pub(super) const TABLE_WIDTH: usize = 2048;

#[derive(Clone, Debug)]
enum Resource {
    Buffer(wgpu::Buffer),
    Table(wgpu::TextureView),
}

/// Named GPU memory, all made before the first step. A name may be given anew, and earlier kernels keep what it was.
#[derive(Debug)]
pub(crate) struct Buffers {
    pub(super) gpu: Gpu,
    resources: HashMap<&'static str, Resource>,
    /// What each small input last held, so that an unchanged one is not sent again.
    sent: HashMap<&'static str, Vec<u8>>,
    /// Where [`Buffers::read`] copies to.
    staging: wgpu::Buffer,
    bytes: u64,
}

impl Buffers {
    pub(crate) fn new(gpu: &Gpu) -> Self {
        let staging = staging(gpu, 1024);
        Self { gpu: gpu.clone(), resources: HashMap::new(), sent: HashMap::new(), staging, bytes: 0 }
    }

    /// The memory held.
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Adds `count` zeroed values, and at least one, since a binding cannot be empty.
    pub(crate) fn zeroed<T: Pod>(&mut self, name: &'static str, count: usize) -> Result<()> {
        let size = (count.max(1) * size_of::<T>()) as u64;
        self.reserve(name, size, self.gpu.device.limits().max_storage_buffer_binding_size)?;
        let usage = BufferUsages::STORAGE | BufferUsages::UNIFORM | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let descriptor = wgpu::BufferDescriptor { label: Some(name), size, usage, mapped_at_creation: false };
        self.resources.insert(name, Resource::Buffer(self.gpu.device.create_buffer(&descriptor)));
        self.gpu.check()
    }

    /// Adds a buffer that starts with `values`.
    pub(crate) fn filled<T: Pod>(&mut self, name: &'static str, values: &[T]) -> Result<()> {
        self.zeroed::<T>(name, values.len())?;
        self.write(name, values);
        Ok(())
    }

    /// Adds a `Table` of floats, four an entry.
    pub(crate) fn table(&mut self, name: &'static str, values: &[f32]) -> Result<()> {
        self.texture(name, TextureFormat::Rgba32Float, bytemuck::cast_slice(values))
    }

    /// Adds an `IndexTable`, four indices an entry.
    pub(crate) fn index_table(&mut self, name: &'static str, values: &[u32]) -> Result<()> {
        self.texture(name, TextureFormat::Rgba32Uint, bytemuck::cast_slice(values))
    }

    /// Kernels that are made from now on get each of the two under the other's name.
    pub(crate) fn swap(&mut self, a: &'static str, b: &'static str) {
        if let [Some(a), Some(b)] = self.resources.get_disjoint_mut([a, b]) {
            std::mem::swap(a, b);
        }
    }

    /// Replaces the start of a buffer before the next submit.
    pub(crate) fn write<T: Pod>(&self, name: &str, values: &[T]) {
        if !values.is_empty() {
            self.gpu.queue.write_buffer(self.buffer(name), 0, bytemuck::cast_slice(values));
        }
    }

    /// Like [`Buffers::write`] for a buffer that no kernel writes: does nothing if it holds `values` already.
    pub(crate) fn update<T: Pod>(&mut self, name: &'static str, values: &[T]) {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        if self.sent.get(name).is_none_or(|sent| sent != bytes) {
            self.write(name, values);
            bytes.clone_into(self.sent.entry(name).or_default());
        }
    }

    /// Waits for the GPU and returns the first `count` values of a buffer.
    pub(crate) fn read<T: Pod>(&mut self, name: &str, count: usize) -> Result<Vec<T>> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let size = (count * size_of::<T>()) as u64;
        if self.staging.size() < size {
            self.staging = staging(&self.gpu, size);
        }
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(self.buffer(name), 0, &self.staging, 0, size);
        self.gpu.queue.submit([encoder.finish()]);
        self.gpu.map(&self.staging, size)
    }

    pub(super) fn binding(&self, name: &str) -> Option<wgpu::BindingResource<'_>> {
        Some(match self.resources.get(name)? {
            Resource::Buffer(buffer) => buffer.as_entire_binding(),
            Resource::Table(view) => wgpu::BindingResource::TextureView(view),
        })
    }

    fn buffer(&self, name: &str) -> &wgpu::Buffer {
        match self.resources.get(name) {
            Some(Resource::Buffer(buffer)) => buffer,
            _ => unreachable!("the solver made no buffer `{name}`"),
        }
    }

    fn texture(&mut self, name: &'static str, format: TextureFormat, bytes: &[u8]) -> Result<()> {
        let entries = bytes.len().div_ceil(16).max(1);
        let (width, height) = (entries.min(TABLE_WIDTH), entries.div_ceil(TABLE_WIDTH));
        let most = u64::from(self.gpu.device.limits().max_texture_dimension_2d) * TABLE_WIDTH as u64 * 16;
        self.reserve(name, (width * height * 16) as u64, most)?;
        let mut padded = bytes.to_vec();
        padded.resize(width * height * 16, 0);
        let descriptor = wgpu::TextureDescriptor {
            label: Some(name),
            size: wgpu::Extent3d { width: width as u32, height: height as u32, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: wgpu::TextureUsages::STORAGE_BINDING,
            view_formats: &[],
        };
        let Gpu { device, queue, .. } = &self.gpu;
        let texture = device.create_texture_with_data(queue, &descriptor, Default::default(), &padded);
        self.resources.insert(name, Resource::Table(texture.create_view(&Default::default())));
        self.gpu.check()
    }

    fn reserve(&mut self, name: &str, size: u64, most: u64) -> Result<()> {
        if size > most {
            let (size, most) = (size >> 20, most >> 20);
            return Err(self.gpu.error(format!(
                "the scene is too large: `{name}` needs {size} MiB and the adapter allows {most} MiB; \
                 use a coarser mesh or the CPU backend"
            )));
        }
        self.bytes += size;
        Ok(())
    }
}

/// A buffer that the host can read.
pub(super) fn staging(gpu: &Gpu, size: u64) -> wgpu::Buffer {
    let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
    gpu.device.create_buffer(&wgpu::BufferDescriptor { label: Some("staging"), size, usage, mapped_at_creation: false })
}

impl Gpu {
    /// Waits for the GPU and copies out the first `size` bytes of a mappable buffer.
    pub(super) fn map<T: Pod>(&self, buffer: &wgpu::Buffer, size: u64) -> Result<Vec<T>> {
        buffer.map_async(wgpu::MapMode::Read, ..size, |_| ());
        self.wait()?;
        let view = buffer.get_mapped_range(..size).map_err(|cause| self.error(cause))?;
        let values = bytemuck::pod_collect_to_vec(&view);
        drop(view);
        buffer.unmap();
        Ok(values)
    }
}
