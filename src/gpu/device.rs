//! Finding an adapter and owning its device.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use serde::Serialize;

use super::counting::Totals;
use super::health::Health;
use crate::{Error, Result};

/// lavapipe silently ends every loop once an invocation has run this many iterations, all loops counted together.
pub(crate) const LOOP_LIMIT: usize = 65_535;
/// More iterations than an invocation could run in a second, and few enough that sums of them fit in a `u32`.
const NO_LOOP_LIMIT: usize = 1 << 28;

const NO_ADAPTER: &str = if cfg!(browser) {
    "this browser offers no WebGPU adapter: use a current Chrome, Edge, Firefox or Safari with hardware acceleration \
     on, and open the page over https or from localhost"
} else {
    "no GPU adapter found: install a Vulkan, Metal or DirectX 12 driver, check WGPU_BACKEND and WGPU_ADAPTER_NAME, or \
     use the CPU backend"
};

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
    /// Every usable adapter, the preferred one first. Honours `WGPU_BACKEND` and `WGPU_ADAPTER_NAME`. A browser lists
    /// none, and offers one to [`Gpu::request`].
    pub fn all() -> Vec<Adapter> {
        listed_adapters().iter().map(|adapter| Self::describe(&adapter.get_info())).collect()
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

/// [`usable_adapters`], where one can block for them.
fn listed_adapters() -> Vec<wgpu::Adapter> {
    if cfg!(browser) { Vec::new() } else { pollster::block_on(usable_adapters()) }
}

/// The one that the browser offers, which on a laptop is the faster of its two.
#[cfg(browser)]
async fn usable_adapters() -> Vec<wgpu::Adapter> {
    if !wgpu::util::is_browser_webgpu_supported().await {
        return Vec::new();
    }
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let power_preference = wgpu::PowerPreference::HighPerformance;
    let wanted = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
    instance.request_adapter(&wanted).await.into_iter().collect()
}

#[cfg(not(browser))]
async fn usable_adapters() -> Vec<wgpu::Adapter> {
    use wgpu::DeviceType::{Cpu, DiscreteGpu, IntegratedGpu};
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let wanted = std::env::var("WGPU_ADAPTER_NAME").unwrap_or_default().to_lowercase();
    let mut adapters = instance.enumerate_adapters(wgpu::Backends::all()).await;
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

/// The same adapter. If it is one that gets [gates](super::gate), it comes from an instance that does not check their
/// arguments, since wgpu takes a dispatch for each check.
async fn with_cheap_gates(adapter: wgpu::Adapter) -> wgpu::Adapter {
    let info = adapter.get_info();
    if !Adapter::describe(&info).gains_from_gates() {
        return adapter;
    }
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    descriptor.backends = info.backend.into();
    descriptor.flags.remove(wgpu::InstanceFlags::VALIDATION_INDIRECT_CALL);
    let adapters = wgpu::Instance::new(descriptor).enumerate_adapters(wgpu::Backends::all()).await;
    adapters.into_iter().find(|other| other.get_info() == info).unwrap_or(adapter)
}

/// A device and its queue. Clones share them, and the kernels compiled so far.
#[derive(Clone, Debug)]
pub struct Gpu {
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    adapter: Adapter,
    /// Whether kernels take the wide workgroups that hardware wants.
    pub(crate) wide: bool,
    loop_limit: usize,
    pipelines: Arc<Mutex<HashMap<String, wgpu::ComputePipeline>>>,
    health: Health,
    /// Set if `Backend::auto` has chosen it, to which a kernel that does not compile leaves the reason.
    refusal: Option<Arc<OnceLock<String>>>,
    /// Set if kernels count their work.
    pub(super) totals: Option<Arc<Totals>>,
}

impl Gpu {
    /// Opens the first of [`Adapter::all`], which may be a software one.
    pub fn new() -> Result<Self> {
        if cfg!(browser) {
            return Err(Error::input("a browser cannot block until its GPU opens: use `Gpu::request`"));
        }
        pollster::block_on(Self::request())
    }

    /// [`Gpu::new`], without blocking.
    pub async fn request() -> Result<Self> {
        let adapter = usable_adapters().await.into_iter().next().ok_or_else(|| Error::Gpu(NO_ADAPTER.into()))?;
        Self::open(&with_cheap_gates(adapter).await).await
    }

    /// Opens the best hardware GPU, if there is one that works. In a browser, use [`Gpu::request`].
    pub fn hardware() -> Option<Self> {
        let is_hardware = |adapter: &wgpu::Adapter| adapter.get_info().device_type != wgpu::DeviceType::Cpu;
        let mut adapters = listed_adapters().into_iter().filter(is_hardware);
        adapters.find_map(|adapter| pollster::block_on(Self::open(&adapter)).ok())
    }

    /// The limits to ask for when a program makes its own device. They are WebGPU's defaults, which are enough, but
    /// for the sizes of buffers and textures: those are the adapter's, so that large meshes and crowds fit.
    pub fn limits(adapter: &wgpu::Adapter) -> wgpu::Limits {
        let offered = adapter.limits();
        wgpu::Limits {
            max_storage_buffer_binding_size: offered.max_storage_buffer_binding_size,
            max_buffer_size: offered.max_buffer_size,
            max_texture_dimension_2d: offered.max_texture_dimension_2d,
            ..wgpu::Limits::default().or_worse_values_from(&offered)
        }
    }

    /// Shares a program's own device, which needs no feature. That program keeps its handlers. An error that a
    /// simulation causes is returned to the caller and not handed to them, and a loss is told to both.
    pub fn from_device(device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Self> {
        let adapter = Adapter::describe(&device.adapter_info());
        #[cfg(browser)]
        let adapter = Adapter { name: super::browser::adapter_name(device), ..adapter };
        let compute = |limits: wgpu::Limits| {
            [
                ("max_storage_buffers_per_shader_stage", limits.max_storage_buffers_per_shader_stage),
                ("max_storage_textures_per_shader_stage", limits.max_storage_textures_per_shader_stage),
                ("max_compute_workgroup_storage_size", limits.max_compute_workgroup_storage_size),
                ("max_compute_invocations_per_workgroup", limits.max_compute_invocations_per_workgroup),
                ("max_compute_workgroup_size_x", limits.max_compute_workgroup_size_x),
            ]
        };
        let mut limits = compute(device.limits()).into_iter().zip(compute(wgpu::Limits::default()));
        if let Some(((name, own), (_, wanted))) = limits.find(|(own, wanted)| own.1 < wanted.1) {
            return Err(Error::Gpu(format!(
                "{adapter}: the device has `{name}` = {own} and kernels need {wanted}; make it with `Gpu::limits`"
            )));
        }
        let wide = match std::env::var("SUPPLE_WORKGROUPS").as_deref() {
            Ok("wide") => true,
            Ok("narrow") => false,
            Ok("") | Err(_) => !adapter.software,
            Ok(other) => return Err(Error::input(format!("SUPPLE_WORKGROUPS is `{other}`; give `wide` or `narrow`"))),
        };
        Ok(Self {
            device: device.clone(),
            queue: queue.clone(),
            wide,
            loop_limit: if adapter.software { LOOP_LIMIT } else { NO_LOOP_LIMIT },
            adapter,
            pipelines: Arc::default(),
            health: Health::new(device),
            refusal: None,
            totals: None,
        })
    }

    /// The adapter that the device is on.
    pub fn adapter(&self) -> &Adapter {
        &self.adapter
    }

    /// Whether kernels take wide workgroups with little to do for each invocation, as they do by default on hardware.
    /// The environment's `SUPPLE_WORKGROUPS` may be `wide` or `narrow`.
    pub fn has_wide_workgroups(&self) -> bool {
        self.wide
    }

    /// The same device, on which new simulations take wide workgroups, or narrow ones.
    pub fn with_wide_workgroups(&self, wide: bool) -> Self {
        Self { wide, ..self.clone() }
    }

    /// The device, for a program that draws with the one that Supple has opened.
    pub fn device(&self) -> &wgpu::Device {
        &self.device
    }

    /// Its queue.
    pub fn queue(&self) -> &wgpu::Queue {
        &self.queue
    }

    async fn open(source: &wgpu::Adapter) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("supple"),
            required_features: source.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: wgpu::Limits {
                // The one more is for a `Meter`.
                max_storage_buffers_per_shader_stage: source.limits().max_storage_buffers_per_shader_stage.min(9),
                // See `most_storage_tables`.
                max_storage_textures_per_shader_stage: source.limits().max_storage_textures_per_shader_stage.min(16),
                ..Self::limits(source)
            },
            ..Default::default()
        };
        let refused = |cause| Error::Gpu(format!("cannot open {}: {cause}", Adapter::describe(&source.get_info())));
        let (device, queue) = source.request_device(&descriptor).await.map_err(refused)?;
        let gpu = Self::from_device(&device, &queue)?;
        gpu.health.take_handlers();
        Ok(gpu)
    }

    /// The workgroup size of a kernel whose invocations work alone.
    pub(crate) fn lanes(&self) -> usize {
        if self.wide { 64 } else { 16 }
    }

    /// The most loop iterations that one invocation may run, all loops counted together. Hardware has no such limit.
    pub(crate) fn loop_limit(&self) -> usize {
        self.loop_limit
    }

    /// The same device, for which work is planned as for hardware. The adapter still has the limit that it has.
    #[cfg(test)]
    pub(crate) fn without_loop_limit(&self) -> Self {
        Self { loop_limit: NO_LOOP_LIMIT, ..self.clone() }
    }

    /// How many storage textures a kernel may bind in all before it reads its tables as `texture_2d`.
    ///
    /// lavapipe reads storage textures faster. DirectX 12 must never read one, even in software: it gets no barrier
    /// between the dispatch that writes a storage texture and one that reads it as such. Not every browser can.
    pub(super) fn most_storage_tables(&self) -> usize {
        let has_barriers = self.adapter.backend != wgpu::Backend::Dx12.to_string();
        let prefers_storage = self.adapter.software && !self.wide && has_barriers && !cfg!(browser);
        if prefers_storage { self.device.limits().max_storage_textures_per_shader_stage as usize } else { 0 }
    }

    /// The same device, marked as one that may be given up for the CPU. It has refused no kernel yet.
    pub(crate) fn with_fallback(&self) -> Self {
        Self { refusal: Some(Arc::default()), ..self.clone() }
    }

    pub(crate) fn has_fallback(&self) -> bool {
        self.refusal.is_some()
    }

    /// The first kernel that did not compile since [`Gpu::with_fallback`], and why.
    pub(crate) fn refusal(&self) -> Option<&str> {
        self.refusal.as_ref()?.get().map(String::as_str)
    }

    /// The error for a kernel that did not compile.
    fn refuse(&self, kernel: &str, cause: &str) -> Error {
        let reason = format!("the kernel `{kernel}` does not compile: {cause}");
        if let Some(refusal) = &self.refusal {
            let _ = refusal.set(reason.clone());
        }
        self.error(format!("{reason}\nuse the CPU backend, or another adapter"))
    }

    /// Fails if the device has reported an error or was lost.
    pub(crate) fn check(&self) -> Result<()> {
        self.health.check().map_err(|cause| self.error(cause))
    }

    /// Runs `make`, which makes things on the device. Its errors are returned, and others can go on using the device.
    pub(crate) fn attempt<T>(&self, make: impl FnOnce() -> T) -> Result<T> {
        self.health.attempt(make).map_err(|cause| self.error(cause))
    }

    /// Runs `compile` for the kernel `name`, in the manner of [`Gpu::attempt`].
    pub(super) fn compiling<T>(&self, name: &str, compile: impl FnOnce() -> T) -> Result<T> {
        self.health.attempt(compile).or_else(|cause| self.check().and_then(|()| Err(self.refuse(name, &cause))))
    }

    /// Submits what `record` puts in an encoder. After an error the state is unknown, so every later call fails too.
    pub(super) fn submit(&self, record: impl FnOnce(&mut wgpu::CommandEncoder)) -> Result<wgpu::SubmissionIndex> {
        let submitted = self.health.commit(|| {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            record(&mut encoder);
            self.queue.submit([encoder.finish()])
        });
        submitted.map_err(|cause| self.error(cause))
    }

    pub(super) fn poll(&self, how: wgpu::PollType) -> Result<()> {
        self.health.poll(how).map_err(|cause| self.error(cause))
    }

    pub(crate) fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::Gpu(format!("{}: {cause}", self.adapter))
    }

    /// Compiled kernels by their whole source.
    pub(super) fn pipelines(&self) -> MutexGuard<'_, HashMap<String, wgpu::ComputePipeline>> {
        self.pipelines.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
