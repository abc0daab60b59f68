//! The device, its buffers and kernels. Nothing here knows any physics.

#[cfg(browser)]
mod browser;
mod buffer;
mod compose;
mod counting;
mod crowd;
mod device;
mod files;
mod gate;
#[cfg(test)]
pub(crate) mod harness;
mod health;
mod ir;
mod kernel;
mod layout;
mod meter;
mod module;
mod pipeline;
mod profiler;
mod readback;
mod recorder;
mod staging;
mod table;
mod waiting;

pub(crate) use buffer::Buffers;
pub(crate) use compose::Constants;
pub(crate) use device::LOOP_LIMIT;
pub use device::{Adapter, Gpu};
pub(crate) use kernel::Kernel;
pub(crate) use layout::{stride, word_of};
pub use meter::{Meter, Work};
pub use profiler::KernelTime;
pub(crate) use readback::{Mirror, Transfer};
pub use recorder::GpuCounts;
pub(crate) use recorder::{PendingStatus, Recorder};
pub(crate) use waiting::Waiting;

#[cfg(test)]
mod tests;
