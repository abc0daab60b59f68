//! The device, its buffers and kernels. Nothing here knows any physics.

mod buffer;
mod compose;
mod counting;
mod crowd;
mod device;
#[cfg(test)]
pub(crate) mod harness;
mod kernel;
mod layout;
mod meter;
mod profiler;
mod readback;
mod recorder;

pub(crate) use buffer::Buffers;
pub(crate) use compose::Constants;
pub use device::{Adapter, Gpu};
pub(crate) use kernel::{Kernel, LOOP_LIMIT};
#[cfg(test)]
pub(crate) use layout::Shared;
pub(crate) use layout::shared_struct;
pub use meter::{Meter, Work};
pub use profiler::KernelTime;
pub(crate) use readback::{Mirror, Transfer};
pub use recorder::GpuCounts;
pub(crate) use recorder::Recorder;
