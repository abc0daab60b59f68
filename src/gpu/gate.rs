//! Lets one kernel switch off the dispatches of others, by giving them no workgroups.
//!
//! A kernel that has nothing to do returns at once, which costs hardware next to nothing. A software adapter still
//! wakes its threads and runs every workgroup, for a tenth of a millisecond or more.

use super::buffer::Buffers;
use super::device::Adapter;
use super::kernel::Kernel;
use crate::Result;

/// The three numbers of workgroups of an indirect dispatch.
const ARGUMENT_BYTES: u64 = 12;

impl Adapter {
    pub(super) fn gains_from_gates(&self) -> bool {
        self.software && self.backend == "vulkan"
    }
}

impl Buffers {
    /// Whether a gate would save time. One cannot speak for all members of a crowd.
    pub(crate) fn gains_from_gate(&self) -> bool {
        self.gpu.adapter().gains_from_gates() && self.members == 1
    }

    /// Has each of `kernels` take its workgroups from three words of the buffer `gates`, which some kernel must write
    /// first. The table `gated_workgroups` has the number that each has when it is on.
    pub(crate) fn add_gates(&mut self, kernels: &mut [&mut Kernel]) -> Result<()> {
        let descriptor = wgpu::BufferDescriptor {
            label: Some("gates"),
            size: ARGUMENT_BYTES * kernels.len() as u64,
            usage: wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::INDIRECT,
            mapped_at_creation: false,
        };
        let gates = self.gpu.attempt(|| self.gpu.device.create_buffer(&descriptor))?;
        for (index, kernel) in (0..).zip(kernels.iter_mut()) {
            **kernel = kernel.indirect(&gates, ARGUMENT_BYTES * index);
        }
        self.adopt("gates", &gates);
        self.records("gated_workgroups", &kernels.iter().map(|kernel| kernel.0.workgroups[0]).collect::<Vec<_>>())
    }
}
