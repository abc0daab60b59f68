//! The buffers and tables of one solver, under the names that its kernels declare.
//!
//! A solver may step a crowd. Each member then has its own part of every buffer and shares the tables; see
//! [`crowd`](super::crowd).

use std::collections::HashMap;
use std::sync::OnceLock;

use bytemuck::Pod;
use wgpu::util::DeviceExt;
use wgpu::{BufferUsages, TextureFormat};

use super::crowd::Share;
use super::{Gpu, Recorder};
use crate::Result;

/// Entries in a row of a table; see `kernels/lib/table.wgsl`.
pub(super) const TABLE_WIDTH: usize = 2048;

#[derive(Clone, Debug)]
enum Resource {
    Buffer(wgpu::Buffer),
    Table(wgpu::TextureView),
    /// A range of [`Buffers::given`].
    Input,
}

/// Named GPU memory, all made before the first step. A name may be given anew, and earlier kernels keep what it was.
#[derive(Debug)]
pub(crate) struct Buffers {
    pub(super) gpu: Gpu,
    resources: HashMap<&'static str, (Resource, Share)>,
    pub(super) members: usize,
    /// The one that is read and written.
    pub(super) member: usize,
    /// The inputs of every member, and whether they have changed since they were sent.
    given: Vec<u8>,
    is_changed: bool,
    /// Their buffer, which is made when a kernel first binds it.
    sent: OnceLock<wgpu::Buffer>,
    /// What each buffer began with, if not with zeros.
    pub(super) beginnings: HashMap<&'static str, Vec<u8>>,
    /// Copies on the host that stand in for buffers when they are read.
    pub(super) mirror: HashMap<&'static str, Vec<u8>>,
    bytes: u64,
}

impl Buffers {
    pub(crate) fn new(gpu: &Gpu, members: usize) -> Self {
        Self {
            gpu: gpu.clone(),
            resources: HashMap::new(),
            members,
            member: 0,
            given: Vec::new(),
            is_changed: false,
            sent: OnceLock::new(),
            beginnings: HashMap::new(),
            mirror: HashMap::new(),
            bytes: 0,
        }
    }

    /// The memory held.
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The member of the crowd that is read and written from now on.
    pub(crate) fn select(&mut self, member: usize) {
        self.member = member;
    }

    pub(crate) fn member(&self) -> usize {
        self.member
    }

    /// Adds `count` zeroed values for each member, and at least one, since a binding cannot be empty.
    pub(crate) fn zeroed<T: Pod>(&mut self, name: &'static str, count: usize) -> Result<()> {
        let (count, size) = (count.max(1), count.max(1) * size_of::<T>());
        let bytes = if self.members > 1 { size.next_multiple_of(16) } else { size };
        self.add_buffer(name, self.members * bytes, Share::Own { bytes, count })
    }

    /// Adds a buffer whose every member starts with `values`.
    pub(crate) fn filled<T: Pod>(&mut self, name: &'static str, values: &[T]) -> Result<()> {
        self.zeroed::<T>(name, values.len())?;
        self.begin_with(name, values);
        Ok(())
    }

    /// Sets what a new buffer's every member starts with.
    pub(crate) fn begin_with<T: Pod>(&mut self, name: &'static str, values: &[T]) {
        self.beginnings.insert(name, bytemuck::cast_slice(values).to_vec());
        self.gpu.queue.write_buffer(self.buffer(name).0, 0, &self.beginning(name));
    }

    /// Adds a buffer that all members share.
    pub(crate) fn shared<T: Pod>(&mut self, name: &'static str, values: &[T]) -> Result<()> {
        self.add_buffer(name, size_of_val(values), Share::All)?;
        self.gpu.queue.write_buffer(self.buffer(name).0, 0, bytemuck::cast_slice(values));
        Ok(())
    }

    /// Names a buffer that was made elsewhere, and that all members share.
    pub(crate) fn adopt(&mut self, name: &'static str, buffer: &wgpu::Buffer) {
        self.resources.insert(name, (Resource::Buffer(buffer.clone()), Share::All));
    }

    /// Names what `owner` has as `name`, if it has that.
    pub(crate) fn borrow(&mut self, as_name: &'static str, owner: &Self, name: &str) {
        self.resources.extend(owner.resources.get(name).map(|resource| (as_name, resource.clone())));
    }

    /// Adds room for `count` values that the host sets for each member with [`Buffers::update`]. Inputs lie in one
    /// buffer, so all must be added before a kernel that reads any.
    pub(crate) fn input<T: Pod>(&mut self, name: &'static str, count: usize) -> Result<()> {
        assert!(self.sent.get().is_none(), "`{name}` comes after a kernel that reads inputs");
        let limits = self.gpu.device.limits();
        let alignment = limits.min_uniform_buffer_offset_alignment.max(limits.min_storage_buffer_offset_alignment);
        let (offset, count) = (self.given.len() / self.members, count.max(1));
        let bytes = (count * size_of::<T>()).next_multiple_of(if self.members > 1 { 16 } else { alignment as usize });
        self.reserve(name, (self.members * bytes) as u64, limits.max_storage_buffer_binding_size)?;
        self.given = vec![0; self.members * (offset + bytes)];
        self.resources.insert(name, (Resource::Input, Share::Given { offset, bytes: count * size_of::<T>(), count }));
        Ok(())
    }

    /// Adds a `Table` of floats, four an entry.
    pub(crate) fn table(&mut self, name: &'static str, values: &[f32]) -> Result<()> {
        self.texture(name, TextureFormat::Rgba32Float, bytemuck::cast_slice(values), 1)
    }

    /// Adds a `Table` that kernels write, so that each member has its own.
    pub(crate) fn own_table(&mut self, name: &'static str, values: &[f32]) -> Result<()> {
        self.texture(name, TextureFormat::Rgba32Float, bytemuck::cast_slice(values), self.members)
    }

    /// The same with so many `entries` of zeros.
    pub(crate) fn zeroed_table(&mut self, name: &'static str, entries: usize) -> Result<()> {
        self.own_table(name, &vec![0.0; 4 * entries])
    }

    /// Adds an `IndexTable`, four indices an entry.
    pub(crate) fn index_table(&mut self, name: &'static str, values: &[u32]) -> Result<()> {
        self.texture(name, TextureFormat::Rgba32Uint, bytemuck::cast_slice(values), 1)
    }

    /// Frees the name `from` for something else.
    pub(crate) fn rename(&mut self, from: &'static str, to: &'static str) {
        let resource = self.resources.remove(from);
        self.resources.extend(resource.map(|resource| (to, resource)));
    }

    /// Kernels that are made from now on get each of the two under the other's name.
    pub(crate) fn swap(&mut self, a: &'static str, b: &'static str) {
        if let [Some(a), Some(b)] = self.resources.get_disjoint_mut([a, b]) {
            std::mem::swap(a, b);
        }
    }

    /// Replaces the start of the member's part of a buffer, before the next submit.
    pub(crate) fn write<T: Pod>(&self, name: &str, values: &[T]) {
        let (buffer, each) = self.buffer(name);
        if !values.is_empty() {
            self.gpu.queue.write_buffer(buffer, (self.member * each) as u64, bytemuck::cast_slice(values));
        }
    }

    /// Replaces the start of the member's input.
    pub(crate) fn update<T: Pod>(&mut self, name: &str, values: &[T]) {
        let Some((_, Share::Given { offset, .. })) = self.resources.get(name) else {
            unreachable!("the solver made no input `{name}`")
        };
        let (first, bytes) = (self.member * self.given_stride() + offset, bytemuck::cast_slice(values));
        let own = &mut self.given[first..][..bytes.len()];
        self.is_changed |= own != bytes;
        own.copy_from_slice(bytes);
    }

    /// Records the upload of the inputs, if any has changed.
    pub(crate) fn upload(&mut self, recorder: &mut Recorder) {
        if std::mem::take(&mut self.is_changed) {
            recorder.upload(self.given_buffer(), &self.given);
        }
    }

    pub(super) fn share(&self, name: &str) -> Option<Share> {
        self.resources.get(name).map(|resource| resource.1)
    }

    /// The bytes from one member's inputs to the next one's.
    pub(super) fn given_stride(&self) -> usize {
        self.given.len() / self.members
    }

    pub(super) fn binding(&self, name: &str) -> Option<wgpu::BindingResource<'_>> {
        if name == super::crowd::GIVEN {
            return Some(self.given_buffer().as_entire_binding());
        }
        Some(match *self.resources.get(name)? {
            (Resource::Buffer(ref buffer), _) => buffer.as_entire_binding(),
            (Resource::Table(ref view), _) => wgpu::BindingResource::TextureView(view),
            (Resource::Input, Share::Given { offset, bytes, .. }) => {
                let (buffer, size) = (self.given_buffer(), wgpu::BufferSize::new(bytes as u64));
                wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: offset as u64, size })
            }
            (Resource::Input, _) => return None,
        })
    }

    /// A buffer, and the bytes from one member's part to the next one's.
    pub(super) fn buffer(&self, name: &str) -> (&wgpu::Buffer, usize) {
        match self.resources.get(name) {
            Some((Resource::Buffer(buffer), _)) => (buffer, buffer.size() as usize / self.members),
            _ => unreachable!("the solver made no buffer `{name}`"),
        }
    }

    /// All that a buffer held before the first step.
    pub(super) fn beginning(&self, name: &str) -> Vec<u8> {
        let mut own = self.beginnings.get(name).cloned().unwrap_or_default();
        own.resize(self.buffer(name).1, 0);
        own.repeat(self.members)
    }

    fn given_buffer(&self) -> &wgpu::Buffer {
        self.sent.get_or_init(|| self.create("inputs", self.given.len()))
    }

    fn create(&self, name: &str, size: usize) -> wgpu::Buffer {
        let usage = BufferUsages::STORAGE | BufferUsages::UNIFORM | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let (label, size) = (Some(name), size as u64);
        self.gpu.device.create_buffer(&wgpu::BufferDescriptor { label, size, usage, mapped_at_creation: false })
    }

    fn add_buffer(&mut self, name: &'static str, size: usize, share: Share) -> Result<()> {
        self.reserve(name, size as u64, self.gpu.device.limits().max_storage_buffer_binding_size)?;
        self.resources.insert(name, (Resource::Buffer(self.create(name, size)), share));
        self.gpu.check()
    }

    fn texture(&mut self, name: &'static str, format: TextureFormat, bytes: &[u8], copies: usize) -> Result<()> {
        let entries = bytes.len().div_ceil(16).max(1);
        let (width, rows) = (entries.min(TABLE_WIDTH), entries.div_ceil(TABLE_WIDTH));
        let most = u64::from(self.gpu.device.limits().max_texture_dimension_2d) * width as u64 * 16;
        self.reserve(name, (width * rows * copies * 16) as u64, most)?;
        let mut padded = bytes.to_vec();
        padded.resize(width * rows * 16, 0);
        let descriptor = wgpu::TextureDescriptor {
            label: Some(name),
            size: wgpu::Extent3d { width: width as u32, height: (rows * copies) as u32, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: wgpu::TextureUsages::STORAGE_BINDING,
            view_formats: &[],
        };
        let Gpu { device, queue, .. } = &self.gpu;
        let texture = device.create_texture_with_data(queue, &descriptor, Default::default(), &padded.repeat(copies));
        let share = if copies > 1 { Share::Rows(rows) } else { Share::All };
        self.resources.insert(name, (Resource::Table(texture.create_view(&Default::default())), share));
        self.gpu.check()
    }

    fn reserve(&mut self, name: &str, size: u64, most: u64) -> Result<()> {
        if size > most {
            let (size, most) = (size >> 20, most >> 20);
            let fewer = if self.members > 1 { "fewer instances, " } else { "" };
            return Err(self.gpu.error(format!(
                "the scene is too large: `{name}` needs {size} MiB and the device allows {most} MiB; \
                 use {fewer}a coarser mesh or the CPU backend"
            )));
        }
        self.bytes += size;
        Ok(())
    }
}
