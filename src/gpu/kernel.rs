//! A compiled kernel with its bindings and its number of workgroups.

use std::sync::Arc;

use super::buffer::Buffers;
use super::compose::{Constants, Target, compose};
use super::counting::{TOTALS, instrumented};
use super::crowd::for_crowd;
use super::device::Gpu;
use super::files::text_of;
use super::module::Module;
use super::pipeline::pipeline;
use crate::Result;

/// One dispatch, ready to record.
#[derive(Clone, Debug)]
pub(crate) struct Kernel(pub(super) Arc<Bound>);

#[derive(Clone, Debug)]
pub(super) struct Bound {
    pub(super) gpu: Gpu,
    pub(super) name: &'static str,
    pub(super) pipeline: wgpu::ComputePipeline,
    pub(super) bindings: wgpu::BindGroup,
    /// For each member, and the members.
    pub(super) workgroups: [u32; 2],
    /// Where the GPU has the numbers that take their place.
    arguments: Option<(wgpu::Buffer, u64)>,
}

impl Kernel {
    pub(super) fn record(&self, pass: &mut wgpu::ComputePass<'_>) {
        pass.set_pipeline(&self.0.pipeline);
        pass.set_bind_group(0, &self.0.bindings, &[]);
        match &self.0.arguments {
            Some((buffer, offset)) => pass.dispatch_workgroups_indirect(buffer, *offset),
            None => pass.dispatch_workgroups(self.0.workgroups[0], self.0.workgroups[1], 1),
        }
    }

    /// The same with its workgroups as they are at `offset` in `buffer`.
    pub(super) fn indirect(&self, buffer: &wgpu::Buffer, offset: u64) -> Self {
        Self(Arc::new(Bound { arguments: Some((buffer.clone(), offset)), ..Bound::clone(&self.0) }))
    }

    /// Those of all members together.
    pub(super) fn workgroups(&self) -> f64 {
        self.0.workgroups.into_iter().map(f64::from).product()
    }
}

impl Buffers {
    /// Compiles `kernels/NAME.wgsl` and binds each of its variables to the buffer of the same name.
    pub(crate) fn kernel(&self, name: &'static str, constants: &Constants, workgroups: usize) -> Result<Kernel> {
        let text = text_of(name).map_err(|cause| self.gpu.error(cause))?;
        self.kernel_from_text(name, text, constants, workgroups)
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
        let module = self.module(name, text, constants);
        let module = module.map_err(|cause| gpu.error(format!("cannot compose `{name}`: {cause}")))?;
        let pipeline = pipeline(gpu, name, &module)?;

        let bindings = gpu.attempt(|| self.bind_group(name, &module, &pipeline))??;
        Ok(Kernel(Arc::new(Bound {
            gpu: gpu.clone(),
            name,
            pipeline,
            bindings,
            workgroups: workgroups.map(|count| count as u32),
            arguments: None,
        })))
    }

    fn bind_group(&self, name: &str, module: &Module, pipeline: &wgpu::ComputePipeline) -> Result<wgpu::BindGroup> {
        let gpu = &self.gpu;
        let mut entries = Vec::new();
        for variable in &module.bindings {
            let resource = match &gpu.totals {
                Some(totals) if variable.name == TOTALS => Some(totals.buffer.as_entire_binding()),
                _ => self.binding(&variable.name),
            };
            let missing = || gpu.error(format!("`{name}` binds `{}`, which was not made", variable.name));
            entries.push(wgpu::BindGroupEntry { binding: variable.index, resource: resource.ok_or_else(missing)? });
        }
        let layout = &pipeline.get_bind_group_layout(0);
        Ok(gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: Some(name), layout, entries: &entries }))
    }

    /// The WGSL of a kernel on these buffers.
    fn module(&self, name: &'static str, text: &str, constants: &Constants) -> Result<Module, String> {
        let target = Target {
            is_crowd: self.members > 1,
            member_rows: self.member_rows(),
            most_storage_tables: self.gpu.most_storage_tables(),
        };
        let mut module = compose(text, &constants.clone().flag("WIDE", self.gpu.wide), &target)?;
        if let Some(totals) = &self.gpu.totals {
            module = instrumented(module, totals.slot(name)).ok_or("its work cannot be counted")?;
        }
        if target.is_crowd {
            module = for_crowd(module, |name| self.share(name), self.given_stride())?;
        }
        Ok(module)
    }
}
