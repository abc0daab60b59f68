//! The buffers and tables of one solver, under the names that its kernels declare.
//!
//! A solver may step a crowd. Each member then has its own part of every buffer and shares the tables; see
//! [`crowd`](super::crowd).

use std::collections::{BTreeMap, HashMap};
use std::sync::OnceLock;

use wgpu::BufferUsages;
use wgpu::util::DeviceExt;

use super::crowd::{INPUTS, Share};
use super::device::Gpu;
use super::layout::{Contents, Record, encode, stride};
use super::table;
use crate::Result;

/// Each member's part of a buffer begins at a multiple of this, the largest alignment of a WGSL type.
const PART_ALIGNMENT: usize = 16;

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

    pub(crate) fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// From one member's part of a buffer to the next one's.
    pub(crate) fn member_bytes(&self, name: &str) -> usize {
        self.buffer(name).1
    }

    /// Whether anything has this name.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.resources.contains_key(name)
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

    /// Adds `count` zeroed records for each member, and at least one, since a binding cannot be empty.
    pub(crate) fn zeroed<T: Record>(&mut self, name: &'static str, count: usize) -> Result<()> {
        self.add_parts(name, count.max(1) * stride::<T>())
    }

    /// Adds a buffer whose every member starts with `contents`.
    pub(crate) fn filled(&mut self, name: &'static str, contents: &(impl Contents + ?Sized)) -> Result<()> {
        self.add_parts(name, contents.size().get() as usize)?;
        self.begin_with(name, contents);
        Ok(())
    }

    /// Sets what a new buffer's every member starts with.
    pub(crate) fn begin_with(&mut self, name: &'static str, contents: &(impl Contents + ?Sized)) {
        self.beginnings.insert(name, encode(contents));
        self.gpu.queue.write_buffer(self.buffer(name).0, 0, &self.beginning(name));
    }

    /// Adds a buffer that all members share.
    pub(crate) fn shared(&mut self, name: &'static str, contents: &(impl Contents + ?Sized)) -> Result<()> {
        self.add_buffer(name, contents.size().get() as usize, Share::All)?;
        self.gpu.queue.write_buffer(self.buffer(name).0, 0, &encode(contents));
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
    pub(crate) fn input<T: Record>(&mut self, name: &'static str, count: usize) -> Result<()> {
        assert!(self.sent.get().is_none(), "`{name}` comes after a kernel that reads inputs");
        // A crowd binds all inputs as one, and a single body binds each at its offset.
        let limits = self.gpu.device.limits();
        let binding_alignment =
            limits.min_uniform_buffer_offset_alignment.max(limits.min_storage_buffer_offset_alignment);
        let alignment = if self.members > 1 { PART_ALIGNMENT } else { binding_alignment as usize };

        let offset = self.given_stride();
        let bytes = count.max(1) * stride::<T>();
        let padded = bytes.next_multiple_of(alignment);
        self.reserve(name, (self.members * padded) as u64, limits.max_storage_buffer_binding_size)?;
        self.given = vec![0; self.members * (offset + padded)];
        self.resources.insert(name, (Resource::Input, Share::Input { offset, bytes }));
        Ok(())
    }

    /// Adds a `@table` of floats, four an entry.
    pub(crate) fn table(&mut self, name: &'static str, values: &[f32]) -> Result<()> {
        self.texture(name, bytemuck::cast_slice(values), 1)
    }

    /// Adds a `@table` of so many `entries` of zeros that kernels write, so that each member has its own.
    pub(crate) fn zeroed_table(&mut self, name: &'static str, entries: usize) -> Result<()> {
        self.zeroed_records::<glam::Vec4>(name, entries)
    }

    /// Adds a table that kernels declare with `@records`.
    pub(crate) fn records<T: Record>(&mut self, name: &'static str, records: &[T]) -> Result<()> {
        self.texture(name, &in_entries(records), 1)
    }

    /// The same for one that kernels write too, so that each member has its own.
    pub(crate) fn own_records<T: Record>(&mut self, name: &'static str, records: &[T]) -> Result<()> {
        self.texture(name, &in_entries(records), self.members)
    }

    /// Adds a table of `count` records that kernels write, so that each member has its own.
    pub(crate) fn zeroed_records<T: Record>(&mut self, name: &'static str, count: usize) -> Result<()> {
        let bytes = count * stride::<T>().next_multiple_of(table::ENTRY_BYTES);
        self.texture(name, &vec![0; bytes], self.members)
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
    pub(crate) fn write(&self, name: &str, contents: &(impl Contents + ?Sized)) {
        let (buffer, stride) = self.buffer(name);
        self.gpu.queue.write_buffer(buffer, (self.member * stride) as u64, &encode(contents));
    }

    /// Replaces the start of the member's input.
    pub(crate) fn update(&mut self, name: &str, contents: &(impl Contents + ?Sized)) {
        let Some(Share::Input { offset, .. }) = self.share(name) else {
            unreachable!("the solver made no input `{name}`")
        };
        let first = self.member * self.given_stride() + offset;
        let bytes = encode(contents);
        let current = &mut self.given[first..][..bytes.len()];
        self.is_changed |= *current != bytes;
        current.copy_from_slice(&bytes);
    }

    /// The buffer of the inputs and what it should hold, if a kernel reads it and any has changed since the last call.
    pub(super) fn take_changed_inputs(&mut self) -> Option<(wgpu::Buffer, Vec<u8>)> {
        let buffer = self.sent.get()?;
        std::mem::take(&mut self.is_changed).then(|| (buffer.clone(), self.given.clone()))
    }

    /// The rows that each member has of the tables that members do not share.
    pub(super) fn member_rows(&self) -> BTreeMap<&'static str, usize> {
        let rows = |share: Share| if let Share::Rows(rows) = share { Some(rows) } else { None };
        self.resources.iter().filter_map(|(&name, resource)| Some((name, rows(resource.1)?))).collect()
    }

    pub(super) fn share(&self, name: &str) -> Option<Share> {
        self.resources.get(name).map(|resource| resource.1)
    }

    /// The bytes from one member's inputs to the next one's.
    pub(super) fn given_stride(&self) -> usize {
        self.given.len() / self.members
    }

    pub(super) fn binding(&self, name: &str) -> Option<wgpu::BindingResource<'_>> {
        if name == INPUTS {
            return Some(self.given_buffer().as_entire_binding());
        }
        Some(match *self.resources.get(name)? {
            (Resource::Buffer(ref buffer), _) => buffer.as_entire_binding(),
            (Resource::Table(ref view), _) => wgpu::BindingResource::TextureView(view),
            (Resource::Input, Share::Input { offset, bytes }) => {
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

    /// Adds a buffer of so many `bytes` for each member.
    fn add_parts(&mut self, name: &'static str, bytes: usize) -> Result<()> {
        let stride = if self.members > 1 { bytes.next_multiple_of(PART_ALIGNMENT) } else { bytes };
        self.add_buffer(name, self.members * stride, Share::Part { bytes, stride })
    }

    fn add_buffer(&mut self, name: &'static str, size: usize, share: Share) -> Result<()> {
        self.reserve(name, size as u64, self.gpu.device.limits().max_storage_buffer_binding_size)?;
        let buffer = self.gpu.attempt(|| self.create(name, size))?;
        self.resources.insert(name, (Resource::Buffer(buffer), share));
        Ok(())
    }

    fn texture(&mut self, name: &'static str, bytes: &[u8], copies: usize) -> Result<()> {
        let entries = bytes.len().div_ceil(table::ENTRY_BYTES).max(1);
        let width = entries.min(table::WIDTH);
        let rows = entries.div_ceil(table::WIDTH);
        let row_bytes = width * table::ENTRY_BYTES;
        let limit = u64::from(self.gpu.device.limits().max_texture_dimension_2d) * row_bytes as u64;
        self.reserve(name, (row_bytes * rows * copies) as u64, limit)?;

        let mut padded = bytes.to_vec();
        padded.resize(row_bytes * rows, 0);
        let descriptor = wgpu::TextureDescriptor {
            label: Some(name),
            size: wgpu::Extent3d { width: width as u32, height: (rows * copies) as u32, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: table::FORMAT,
            usage: wgpu::TextureUsages::STORAGE_BINDING | wgpu::TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        };
        let Gpu { device, queue, .. } = &self.gpu;
        let view = self.gpu.attempt(|| {
            let texture =
                device.create_texture_with_data(queue, &descriptor, Default::default(), &padded.repeat(copies));
            texture.create_view(&Default::default())
        })?;
        let share = if copies > 1 { Share::Rows(rows) } else { Share::All };
        self.resources.insert(name, (Resource::Table(view), share));
        Ok(())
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

/// The bytes of a table, in which each record takes whole entries.
fn in_entries<T: Record>(records: &[T]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for record in encode(records).chunks(stride::<T>()) {
        bytes.extend_from_slice(record);
        bytes.resize(bytes.len().next_multiple_of(table::ENTRY_BYTES), 0);
    }
    bytes
}
