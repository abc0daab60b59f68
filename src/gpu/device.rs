//! Finding an adapter and owning its device.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use serde::Serialize;

use crate::{Error, Result};

/// An adapter that kernels can run on.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Adapter {
    /// The name that `WGPU_ADAPTER_NAME` matches.
    pub name: String,
    /// The graphics interface, as `WGPU_BACKEND` names it.
    pub backend: String,
    /// The driver and its version.
    pub driver: String,
    /// Whether it runs on the CPU.
    pub software: bool,
}

impl Adapter {
    /// Every usable adapter, the preferred one first. Honours `WGPU_BACKEND` and `WGPU_ADAPTER_NAME`.
    pub fn all() -> Vec<Adapter> {
        usable_adapters().iter().map(|adapter| Self::describe(&adapter.get_info())).collect()
    }

    fn describe(info: &wgpu::AdapterInfo) -> Self {
        Self {
            name: info.name.clone(),
            backend: info.backend.to_string(),
            driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
            software: info.device_type == wgpu::DeviceType::Cpu,
        }
    }
}

impl std::fmt::Display for Adapter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ({}{})", self.name, self.backend, if self.software { ", software" } else { "" })
    }
}

fn usable_adapters() -> Vec<wgpu::Adapter> {
    use wgpu::DeviceType::{Cpu, DiscreteGpu, IntegratedGpu};
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let wanted = std::env::var("WGPU_ADAPTER_NAME").unwrap_or_default().to_lowercase();
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    adapters.retain(|adapter| {
        adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
            && adapter.get_info().name.to_lowercase().contains(&wanted)
    });
    adapters.sort_by_key(|adapter| {
        let info = adapter.get_info();
        let kind = [DiscreteGpu, IntegratedGpu].iter().position(|&kind| kind == info.device_type);
        (info.device_type == Cpu, kind.unwrap_or(2), info.backend == wgpu::Backend::Gl)
    });
    adapters
}

/// A device and its queue. Clones share them, and the kernels compiled so far.
#[derive(Clone, Debug)]
pub struct Gpu {
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    adapter: Adapter,
    /// Whether kernels take the wide workgroups that hardware wants.
    pub(crate) wide: bool,
    pipelines: Arc<Mutex<HashMap<String, wgpu::ComputePipeline>>>,
    /// The first error that the device reported.
    failure: Arc<OnceLock<String>>,
}

impl Gpu {
    /// Opens the first of [`Adapter::all`], which may be a software one.
    pub fn new() -> Result<Self> {
        let adapter = usable_adapters().into_iter().next().ok_or_else(|| {
            Error::Gpu(
                "no GPU adapter found: install a Vulkan, Metal or DirectX 12 driver, check WGPU_BACKEND and \
                 WGPU_ADAPTER_NAME, or use the CPU backend"
                    .into(),
            )
        })?;
        Self::open(&adapter)
    }

    /// Opens the best hardware GPU, if there is one that works.
    pub fn hardware() -> Option<Self> {
        let is_hardware = |adapter: &wgpu::Adapter| adapter.get_info().device_type != wgpu::DeviceType::Cpu;
        usable_adapters().into_iter().filter(is_hardware).find_map(|adapter| Self::open(&adapter).ok())
    }

    /// The adapter that the device is on.
    pub fn adapter(&self) -> &Adapter {
        &self.adapter
    }

    fn open(source: &wgpu::Adapter) -> Result<Self> {
        let adapter = Adapter::describe(&source.get_info());
        // Only sizes go past WebGPU's defaults, so that a large mesh fits where the adapter has room.
        let offered = source.limits();
        let required_limits = wgpu::Limits {
            max_storage_buffer_binding_size: offered.max_storage_buffer_binding_size,
            max_buffer_size: offered.max_buffer_size,
            ..wgpu::Limits::default().or_worse_values_from(&offered)
        };
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("supple"),
            required_features: source.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(source.request_device(&descriptor))
            .map_err(|cause| Error::Gpu(format!("cannot open {adapter}: {cause}")))?;

        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (failure.clone(), failure.clone());
        device.on_uncaptured_error(Arc::new(move |cause| drop(on_error.set(cause.to_string()))));
        device.set_device_lost_callback(move |_, cause| drop(on_loss.set(format!("the device was lost: {cause}"))));
        Ok(Self { device, queue, wide: !adapter.software, adapter, pipelines: Arc::default(), failure })
    }

    /// The workgroup size of a kernel whose invocations work alone.
    pub(crate) fn lanes(&self) -> usize {
        if self.wide { 64 } else { 16 }
    }

    /// Fails if the device has reported an error or was lost.
    pub(crate) fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |cause| Err(self.error(cause)))
    }

    /// Blocks until all submitted work is done.
    pub(crate) fn wait(&self) -> Result<()> {
        self.device.poll(wgpu::PollType::wait_indefinitely()).map_err(|cause| self.error(cause))?;
        self.check()
    }

    pub(crate) fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::Gpu(format!("{}: {cause}", self.adapter))
    }

    /// Compiled kernels by their whole source.
    pub(super) fn pipelines(&self) -> MutexGuard<'_, HashMap<String, wgpu::ComputePipeline>> {
        self.pipelines.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
