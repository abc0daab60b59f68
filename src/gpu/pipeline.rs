//! Compiles a module for a device, once for each source.

use super::device::Gpu;
use super::module::{Binding, Module};
use crate::Result;

/// The pipeline of the kernel `name`. One that does not compile is not kept.
pub(super) fn pipeline(gpu: &Gpu, name: &str, module: &Module) -> Result<wgpu::ComputePipeline> {
    let mut pipelines = gpu.pipelines();
    if let Some(compiled) = pipelines.get(&module.source) {
        return Ok(compiled.clone());
    }
    dump(name, module);
    let compiled = gpu.compiling(name, || compile(gpu, name, module))?;
    pipelines.insert(module.source.clone(), compiled.clone());
    Ok(compiled)
}

/// Writes the source into the folder `SUPPLE_KERNELS`, if that is set.
fn dump(name: &str, module: &Module) {
    if let Some(folder) = std::env::var_os("SUPPLE_KERNELS").map(std::path::PathBuf::from) {
        let file = format!("{}-{}.wgsl", name.replace('/', "-"), crate::io::hash_bytes(module.source.bytes()));
        let written = std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(folder.join(file), &module.source));
        written.unwrap_or_else(|cause| log::warn!("SUPPLE_KERNELS: {cause}"));
    }
}

fn compile(gpu: &Gpu, name: &str, module: &Module) -> wgpu::ComputePipeline {
    let device = &gpu.device;
    let label = Some(name);
    let entry = |variable: &Binding| wgpu::BindGroupLayoutEntry {
        binding: variable.index,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: variable.kind,
        count: None,
    };
    let entries: Vec<_> = module.bindings.iter().map(entry).collect();
    let group = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
    let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label,
        bind_group_layouts: &[Some(&group)],
        immediate_size: 0,
    });
    let checks = wgpu::ShaderRuntimeChecks { force_loop_bounding: false, ..wgpu::ShaderRuntimeChecks::checked() };
    let source = wgpu::ShaderSource::Wgsl(module.source.as_str().into());
    // SAFETY: every loop in the kernels counts up to a bound, so none needs wgpu's own counter, which also keeps
    // drivers from unrolling. Bounds checks stay on.
    let shader = unsafe { device.create_shader_module_trusted(wgpu::ShaderModuleDescriptor { label, source }, checks) };
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&layout),
        module: &shader,
        entry_point: Some("main"),
        compilation_options: wgpu::PipelineCompilationOptions {
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        },
        cache: None,
    })
}
