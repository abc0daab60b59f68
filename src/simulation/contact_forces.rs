//! The force of contact on each vertex.

use glam::{DVec3, Vec4};

use super::live::{LiveBuffer, new_target};
use super::readback::{Need, Readback};
use super::{BodyId, Simulation};
use crate::Result;
use crate::solver::{PointForce, Source};

impl Simulation {
    /// The force that colliders and other surfaces put on each vertex at the end of the last step, in N, with friction.
    /// A contact on an edge or a face is shared among its corners. Pins, springs and the scene's forces are no contact.
    pub fn contact_forces(&mut self, body: BodyId) -> Result<Vec<[f64; 3]>> {
        self.look_before_reading()?.submit()?;
        self.read_contact_forces(body)
    }

    /// Records a copy of what [`Simulation::contact_forces`] reads.
    pub fn request_contact_forces(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        body: BodyId,
    ) -> Result<Readback<Vec<[f64; 3]>>> {
        self.place(body)?;
        self.request(encoder, Need::All, Box::new(move |simulation| simulation.read_contact_forces(body)))
    }

    /// A buffer in which every step keeps [`Simulation::contact_forces`] up to date, as an `array<vec4f>` with `w = 0`.
    /// The instances of a crowd follow each other. Its usages are `STORAGE`, `VERTEX` and `COPY_SRC`.
    ///
    /// The first call for a body makes it, and submits once to fill it. Submit recorded steps before that.
    pub fn contact_force_buffer(&mut self, body: BodyId) -> Result<wgpu::Buffer> {
        let gpu = self.gpu()?;
        let (index, _) = self.place(body)?;
        let body = &mut self.bodies[index];
        if let Some(live) = &body.live.contact_forces {
            return Ok(live.buffer.clone());
        }

        // The solver that takes the body's steps has its forces.
        let vertices = body.solid.masses.len() * self.world.offsets[index].len();
        let buffer = new_target(&gpu, "contact forces", vertices * size_of::<Vec4>())?;
        let kernels = match &mut self.joint {
            Some((joint, _)) => joint.contact_force_kernels(index, &buffer)?,
            None => body.steppers[0].contact_force_kernels(&buffer)?,
        };
        body.live.contact_forces = Some(LiveBuffer { buffer: buffer.clone(), kernels });
        body.live.refresh(body.steppers[0].buffers())?;
        Ok(buffer)
    }

    /// With no new look for divergence.
    pub(super) fn read_contact_forces(&mut self, id: BodyId) -> Result<Vec<[f64; 3]>> {
        let (index, member) = self.place(id)?;
        self.check_divergence_of((index, member))?;
        let view = self.view(id.0);
        let body = &mut self.bodies[index];
        body.status(member)?;
        let mut sums = vec![DVec3::ZERO; body.solid.masses.len()];
        let mut point_forces = body.stepper(member).point_forces()?;
        point_forces.extend(self.joint_forces_on(index)?);
        for point in point_forces.iter().filter(|point| !matches!(point.source, Source::Anchor(_))) {
            sums[point.vertex] += point.force;
        }
        Ok(sums.into_iter().map(|force| view.force(force).into()).collect())
    }

    /// What the solver of bodies that meet knows of the forces on one of them, by that body's vertices.
    fn joint_forces_on(&mut self, body: usize) -> Result<Vec<PointForce>> {
        let Some((joint, surfaces)) = &mut self.joint else { return Ok(Vec::new()) };
        let forces = joint.forces()?;
        let vertices = surfaces.pieces[body].vertices.clone();

        // What a tied vertex has from the joint solver is its tie's force.
        let solid = &self.world.bodies[body];
        let force_of_surfaces = |vertex: usize| {
            let source = solid.tie_at(vertex - vertices.start).map_or(Source::Surface, Source::Anchor);
            PointForce { vertex, source, force: forces.meetings[vertex] }
        };
        let others = forces.others.iter().copied().filter(|point| vertices.contains(&point.vertex));
        let on_body = vertices.clone().map(force_of_surfaces).chain(others);
        Ok(on_body.map(|point| PointForce { vertex: point.vertex - vertices.start, ..point }).collect())
    }
}
