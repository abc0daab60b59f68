//! Hands a body's surface to a renderer, with no copy through the host.

use wgpu::BufferUsages;

use super::{BodyId, Simulation};
use crate::io::frames::skin::Skin;
use crate::{Error, Result};

/// What stays the same of the surface that is drawn for a body: the one that its mesh was made from if there is one,
/// else its boundary, with vertices split along sharp edges.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DrawnMesh {
    /// Of one instance.
    pub vertex_count: usize,
    /// Counter-clockwise from outside.
    pub triangles: Vec<[u32; 3]>,
    /// One for each vertex, or none.
    pub uvs: Vec<[f32; 2]>,
    /// The instances of its crowd, whose vertices follow each other in a buffer.
    pub instances: usize,
}

/// Where in a buffer each vertex's position and unit normal go, as three `f32` each. All four are multiples of 4 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VertexLayout {
    /// Of the first vertex in the buffer.
    pub offset: u64,
    /// From one vertex to the next.
    pub stride: u64,
    /// Within a vertex.
    pub position: u64,
    /// Within a vertex.
    pub normal: u64,
}

/// A body's surface, which every step keeps up to date. One indexed draw shows all of its instances.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DrawBuffers {
    /// In [`DrawBuffers::LAYOUT`].
    pub vertices: wgpu::Buffer,
    /// A list of triangles, as `u32`.
    pub indices: wgpu::Buffer,
    /// Three for each triangle.
    pub index_count: u32,
}

impl VertexLayout {
    pub(super) const PACKED: Self = Self { offset: 0, stride: 24, position: 0, normal: 12 };
}

impl DrawBuffers {
    /// The position in the world at location 0, and the unit normal at location 1.
    pub const LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
        array_stride: VertexLayout::PACKED.stride,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3],
    };

    /// Binds the vertices to slot 0, and draws them with the pass's pipeline.
    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        pass.set_vertex_buffer(0, self.vertices.slice(..));
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint32);
        pass.draw_indexed(0..self.index_count, 0, 0..1);
    }
}

impl Simulation {
    /// The triangles and texture coordinates of the surface of `body`, or of any instance of its crowd.
    pub fn drawn_mesh(&self, body: BodyId) -> Result<DrawnMesh> {
        let (body, _) = self.place(body)?;
        let skin = self.drawn(body);
        Ok(DrawnMesh {
            vertex_count: skin.vertex_count(),
            uvs: skin.uvs.iter().map(|uv| uv.as_vec2().into()).collect(),
            triangles: skin.triangles,
            instances: self.world.offsets[body].len(),
        })
    }

    /// Makes buffers to draw `body` from, with all instances of its crowd. See [`Simulation::write_vertices`].
    pub fn draw_buffers(&mut self, body: BodyId) -> Result<DrawBuffers> {
        let (index, _) = self.place(body)?;
        self.buffers_of_skin(index, &self.drawn(index))
    }

    /// The same, but a surface that is too coarse to bend with its cells is subdivided. A character's stays as its
    /// artist has skinned it.
    #[cfg(feature = "tools")]
    pub(crate) fn draw_buffers_that_bend(&mut self, body: BodyId) -> Result<DrawBuffers> {
        let (index, _) = self.place(body)?;
        let mut staged = self.stage_body(index);
        if self.world.bodies[index].rig.is_none() {
            staged.embedding = staged.embedding.map(|embedding| embedding.subdivided(&staged.mesh).into());
        }
        self.buffers_of_skin(index, &Skin::of_bodies(&[staged], true).remove(0))
    }

    fn buffers_of_skin(&mut self, body: usize, skin: &Skin) -> Result<DrawBuffers> {
        let gpu = self.gpu()?;
        let instances = self.world.offsets[body].len();
        let size = VertexLayout::PACKED.stride * instances as u64 * skin.vertex_count() as u64;
        let most = gpu.device.limits().max_storage_buffer_binding_size;
        if size.max(12 * instances as u64 * skin.triangles.len() as u64) > most {
            return Err(gpu.error(format!("the surface needs more than the {} MiB that the device allows", most >> 20)));
        }
        let of_instance =
            |k: usize| skin.triangles.as_flattened().iter().map(move |v| v + (k * skin.vertex_count()) as u32);
        let indices: Vec<u32> = (0..instances).flat_map(of_instance).collect();
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC;
        let buffers = DrawBuffers {
            vertices: gpu.device.create_buffer(&wgpu::BufferDescriptor {
                label: Some("surface"),
                size,
                usage: usage | BufferUsages::VERTEX,
                mapped_at_creation: false,
            }),
            indices: gpu.buffer_with("surface", bytemuck::cast_slice(&indices), usage | BufferUsages::INDEX)?,
            index_count: indices.len() as u32,
        };
        self.write_skin(body, skin, &buffers.vertices, VertexLayout::PACKED).map(|()| buffers)
    }

    /// Has every step write the vertices of [`Simulation::drawn_mesh`] into a program's own `buffer`, which needs the
    /// usage `STORAGE`. Its other bytes stay. This replaces the body's last buffer, and submits once to fill the new one.
    pub fn write_vertices(&mut self, body: BodyId, buffer: &wgpu::Buffer, layout: VertexLayout) -> Result<()> {
        let (index, _) = self.place(body)?;
        self.write_skin(index, &self.drawn(index), buffer, layout)
    }

    fn write_skin(&mut self, body: usize, skin: &Skin, buffer: &wgpu::Buffer, layout: VertexLayout) -> Result<()> {
        let gpu = self.gpu()?;
        let VertexLayout { offset, stride, position, normal } = layout;
        let count = (skin.vertex_count() * self.world.offsets[body].len()) as u64;
        let needed = stride.saturating_mul(count).saturating_add(offset);
        let most = gpu.device.limits().max_storage_buffer_binding_size;
        let faults = [
            (!buffer.usage().contains(BufferUsages::STORAGE), "the buffer lacks the usage `STORAGE`".into()),
            (
                !(offset | stride | position | normal | buffer.size()).is_multiple_of(4),
                "a size or offset is no multiple of 4".into(),
            ),
            (position.max(normal).saturating_add(12) > stride, "a position or normal ends past the stride".into()),
            (position.abs_diff(normal) < 12, "positions and normals overlap".into()),
            (
                needed > buffer.size(),
                format!("{count} vertices need {needed} bytes, and the buffer has {}", buffer.size()),
            ),
            (buffer.size() > most, format!("the device binds at most {most} bytes of a buffer")),
        ];
        if let Some((_, fault)) = faults.into_iter().find(|fault: &(bool, String)| fault.0) {
            return Err(Error::input(format!("cannot write vertices: {fault}")));
        }
        let body = &mut self.bodies[body];
        let target = |buffers| body.skin.draw_into(&body.solid, skin, buffers, (buffer, layout));
        body.steppers[0].buffers().map_or(Ok(()), target)
    }

    fn drawn(&self, body: usize) -> Skin {
        Skin::of_bodies(&[self.stage_body(body)], true).remove(0)
    }
}
