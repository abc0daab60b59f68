//! The stress in each cell.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::live::{LiveBuffer, new_target};
use super::readback::{Need, Readback};
use super::{BodyId, Simulation, View};
use crate::Result;
use crate::physics::stress;
use crate::solver::gpu::stresses::stress_kernels;
use crate::world::Solid;

impl Simulation {
    /// The Cauchy stress of the material's law in each cell, in Pa and in the world's axes: `xx`, `yy`, `zz`, `xy`,
    /// `yz` and `xz`. Tension is positive, and damping is left out.
    ///
    /// The cells are those of the body's mesh in [`Simulation::stage`], in which a quadratic cell is cut at its nodes.
    /// A piece at a corner has the strain of the Gauss point there, and the others have the mean of those strains.
    pub fn stresses(&mut self, body: BodyId) -> Result<Vec<[f64; 6]>> {
        self.look_before_reading()?.submit()?;
        self.read_stresses(body)
    }

    /// Records a copy of what [`Simulation::stresses`] reads.
    pub fn request_stresses(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        body: BodyId,
    ) -> Result<Readback<Vec<[f64; 6]>>> {
        let (index, _) = self.place(body)?;
        self.request(encoder, Need::Positions(index), Box::new(move |simulation| simulation.read_stresses(body)))
    }

    /// A buffer in which every step keeps [`Simulation::stresses`] up to date, as six `f32` for each cell. The
    /// instances of a crowd follow each other. Its usages are `STORAGE`, `VERTEX` and `COPY_SRC`.
    ///
    /// The first call for a body makes it, and submits once to fill it. Submit recorded steps before that.
    pub fn stress_buffer(&mut self, body: BodyId) -> Result<wgpu::Buffer> {
        let gpu = self.gpu()?;
        let (index, _) = self.place(body)?;
        let body = &mut self.bodies[index];
        if let Some(live) = &body.live.stresses {
            return Ok(live.buffer.clone());
        }

        let cells = body.solid.mesh.cells().len() * self.world.offsets[index].len();
        let buffer = new_target(&gpu, "stresses", cells * size_of::<[f32; 6]>())?;
        let buffers = body.steppers[0].buffers().expect("a body on the GPU has buffers");
        let kernels = stress_kernels(buffers, &body.problem, &buffer)?;
        body.live.stresses = Some(LiveBuffer { buffer: buffer.clone(), kernels });
        body.live.refresh(body.steppers[0].buffers())?;
        Ok(buffer)
    }

    /// With no new look for divergence.
    pub(super) fn read_stresses(&mut self, id: BodyId) -> Result<Vec<[f64; 6]>> {
        let (index, member) = self.place(id)?;
        self.check_divergence_of((index, member))?;
        let displacements = self.bodies[index].displacements(member)?;
        Ok(cell_stresses(&self.world.bodies[index], self.view(id.0), &displacements))
    }
}

/// Those of an instance whose vertices have these `displacements`.
pub(super) fn cell_stresses(body: &Solid, view: View, displacements: &[DVec3]) -> Vec<[f64; 6]> {
    let posed_strains = body.posed_strains(view.time);
    let rotation = DMat3::from_quat(view.placement.rotation);
    let stress_in = |cell: usize| {
        let posed = posed_strains.get(cell).copied().unwrap_or(DMat3::ZERO);
        let gradient = body.gradient_in_simplex(cell, |vertex| displacements[vertex]) - posed;
        // The laws are isotropic, so a turned strain gives the turned stress.
        let turned = rotation * gradient * rotation.transpose();
        stress::cauchy(&body.simplex(cell).material, turned, body.dimension())
            .map(|entry| view.stiffness_factor * entry)
    };
    (0..body.mesh.cells().len()).into_par_iter().map(stress_in).collect()
}
