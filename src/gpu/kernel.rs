//! A compiled kernel with its bindings and its number of workgroups.

use std::sync::Arc;

use super::buffer::TABLE_WIDTH;
use super::compose::{FILES, Module, resolve};
use super::counting::instrumented;
use super::{Buffers, Constants, Gpu};
use crate::Result;

/// lavapipe silently ends every loop once an invocation has run this many iterations, all loops counted together.
pub(crate) const LOOP_LIMIT: usize = 65_535;

/// One dispatch, ready to record.
#[derive(Clone, Debug)]
pub(crate) struct Kernel(pub(super) Arc<Bound>);

#[derive(Debug)]
pub(super) struct Bound {
    pub(super) gpu: Gpu,
    pub(super) name: &'static str,
    pub(super) pipeline: wgpu::ComputePipeline,
    pub(super) bindings: wgpu::BindGroup,
    /// For each member, and the members.
    pub(super) workgroups: [u32; 2],
}

impl Buffers {
    /// Compiles `kernels/NAME.wgsl` and binds each of its variables to the buffer of the same name.
    pub(crate) fn kernel(&self, name: &'static str, constants: &Constants, workgroups: usize) -> Result<Kernel> {
        let file = FILES.iter().find(|file| file.0 == name);
        let file = file.ok_or_else(|| self.gpu.error(format!("there is no kernel `{name}`")))?;
        self.kernel_from_text(name, file.1, constants, workgroups)
    }

    /// A kernel whose invocations each take `ITEMS` of `count` items, `LANES` apart.
    pub(crate) fn kernel_over(&self, name: &'static str, constants: &Constants, count: usize) -> Result<Kernel> {
        let (lanes, items) = (self.gpu.lanes(), if self.gpu.wide { 1 } else { 16 });
        self.kernel(name, &constants.clone().count("LANES", lanes).count("ITEMS", items), count.div_ceil(lanes * items))
    }

    pub(super) fn kernel_from_text(
        &self,
        name: &'static str,
        text: &str,
        constants: &Constants,
        workgroups: usize,
    ) -> Result<Kernel> {
        let gpu = &self.gpu;
        let workgroups = [workgroups, self.members];
        let most = workgroups[0].max(workgroups[1]);
        if most > gpu.device.limits().max_compute_workgroups_per_dimension as usize {
            return Err(gpu.error(format!("the scene is too large: `{name}` needs {most} workgroups")));
        }
        let text = match self.members {
            1 => resolve(text) + "const crowd_member = 0u;",
            _ => super::crowd::rewrite(&resolve(text), |name| self.share(name), self.given_stride()),
        };
        let constants = constants.clone().count("TABLE_WIDTH", TABLE_WIDTH).flag("WIDE", gpu.wide);
        let mut module = Module::compose(&text, &constants);
        if let Some(totals) = &gpu.totals {
            module = instrumented(module, totals.slot(name))
                .ok_or_else(|| gpu.error(format!("cannot count the work of `{name}`")))?;
        }
        let pipeline =
            gpu.pipelines().entry(module.source.clone()).or_insert_with(|| compile(gpu, name, &module)).clone();
        gpu.check()?;

        let mut entries = Vec::new();
        for (binding, variable) in (0..).zip(&module.bindings) {
            let missing = || gpu.error(format!("`{name}` binds `{}`, which was not made", variable.name));
            let resource =
                self.binding(&variable.name).or_else(|| gpu.totals.as_ref()?.buffers.binding(&variable.name));
            entries.push(wgpu::BindGroupEntry { binding, resource: resource.ok_or_else(missing)? });
        }
        let layout = &pipeline.get_bind_group_layout(0);
        let bindings =
            gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: Some(name), layout, entries: &entries });
        gpu.check()?;
        Ok(Kernel(Arc::new(Bound {
            gpu: gpu.clone(),
            name,
            pipeline,
            bindings,
            workgroups: workgroups.map(|count| count as u32),
        })))
    }
}

fn compile(gpu: &Gpu, name: &str, module: &Module) -> wgpu::ComputePipeline {
    if let Some(folder) = std::env::var_os("SUPPLE_KERNELS").map(std::path::PathBuf::from) {
        let file = format!("{}-{}.wgsl", name.replace('/', "-"), crate::io::hash_bytes(module.source.bytes()));
        let written = std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(folder.join(file), &module.source));
        written.unwrap_or_else(|cause| log::warn!("SUPPLE_KERNELS: {cause}"));
    }
    let (device, label) = (&gpu.device, Some(name));
    let entry = |(binding, variable): (u32, &super::compose::Binding)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: variable.kind,
        count: None,
    };
    let entries: Vec<_> = (0..).zip(&module.bindings).map(entry).collect();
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
