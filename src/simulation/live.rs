//! GPU buffers that every step keeps up to date, once a program has asked for them.

use wgpu::BufferUsages;

use super::Simulation;
use crate::Result;
use crate::gpu::{Buffers, Gpu, Kernel, Recorder};
use crate::solver::Inputs;

/// A buffer, and the kernels that write all of it.
pub(super) struct LiveBuffer {
    pub(super) buffer: wgpu::Buffer,
    pub(super) kernels: Vec<Kernel>,
}

/// Those of one body, with all of its instances.
#[derive(Default)]
pub(super) struct LiveBuffers {
    pub(super) contact_forces: Option<LiveBuffer>,
    pub(super) stresses: Option<LiveBuffer>,
}

impl LiveBuffers {
    fn record(&self, recorder: &mut Recorder) {
        for live in self.contact_forces.iter().chain(&self.stresses) {
            recorder.dispatch_all(&live.kernels);
        }
    }

    /// Writes them in a submit of their own, from the `buffers` of the body's solver.
    pub(super) fn refresh(&self, buffers: Option<&mut Buffers>) -> Result<()> {
        let is_wanted = self.contact_forces.is_some() || self.stresses.is_some();
        let Some(buffers) = buffers.filter(|_| is_wanted) else { return Ok(()) };
        let mut recorder = Recorder::default();
        buffers.upload(&mut recorder);
        self.record(&mut recorder);
        recorder.submit()
    }
}

impl Simulation {
    /// Comes after a step's last stage, and goes into the same submit.
    pub(super) fn record_live_buffers(&mut self) {
        for body in &self.bodies {
            body.live.record(&mut self.recorder);
        }
    }

    /// Writes all that a program reads on the GPU, for a state that no step has led to.
    pub(super) fn rewrite_outputs_on_gpu(&mut self) -> Result<()> {
        for (id, &(index, member)) in self.places.iter().enumerate() {
            // Tell the instance where its colliders and springs stood at the end of its last step.
            if self.now.steps_of(id) > 0 {
                let controls = self.now.seen_by(&self.world, id, (index, member));
                let inputs = Inputs::new(&self.world, index, self.now.last_scheme(&self.world, id), [&controls; 2]);
                self.bodies[index].stepper(member).recall(&inputs);
            }
            let view = self.view(id);
            let body = &mut self.bodies[index];
            if let Some(buffers) = body.steppers[0].buffers() {
                body.skin.place(&body.solid, member, view, buffers);
            }
        }
        for body in &mut self.bodies {
            body.skin.refresh(body.steppers[0].buffers())?;
            body.live.refresh(body.steppers[0].buffers())?;
        }
        Ok(())
    }
}

/// A buffer of `size` bytes for kernels to write, and for a program to bind or copy.
pub(super) fn new_target(gpu: &Gpu, contents: &str, size: usize) -> Result<wgpu::Buffer> {
    gpu.check()?;
    let size = size as u64;
    let limit = gpu.device.limits().max_storage_buffer_binding_size;
    if size > limit {
        return Err(gpu.error(format!("the {contents} need more than the {} MiB that the device allows", limit >> 20)));
    }
    let usage = BufferUsages::STORAGE | BufferUsages::VERTEX | BufferUsages::COPY_SRC;
    let descriptor = wgpu::BufferDescriptor { label: Some(contents), size, usage, mapped_at_creation: false };
    gpu.attempt(|| gpu.device.create_buffer(&descriptor))
}
