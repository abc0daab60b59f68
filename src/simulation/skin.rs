//! What follows a body's cells without being simulated: an embedded surface, and vertices that no cell uses.

use glam::{DMat3, DVec3, Vec4};

use crate::Result;
use crate::gpu::{Buffers, Constants, Kernel, Recorder};
use crate::io::frames::Posed;
use crate::physics::cofactor;
use crate::solver::gpu::entry;
use crate::world::Solid;

const LANES: usize = 64;

pub(super) struct Skin {
    /// Each unused vertex, its nearest cell, and its barycentric weights there.
    unused: Vec<(usize, u32, [f64; 4])>,
    kernel: Option<Kernel>,
    /// Whether the kernel has run.
    is_posed: bool,
}

impl Skin {
    pub(super) fn new(body: &Solid, buffers: Option<&mut Buffers>) -> Result<Self> {
        let vertices: Vec<usize> = (0..body.masses.len()).filter(|&v| body.masses[v] == 0.0).collect();
        let points: Vec<DVec3> = vertices.iter().map(|&v| body.rest(v)).collect();
        let (cells, weights) = if points.is_empty() { Default::default() } else { body.mesh.locate(&points) };
        let unused =
            vertices.into_iter().zip(cells).zip(weights).map(|((v, cell), weights)| (v, cell, weights)).collect();

        let (Some(embedding), Some(buffers)) = (&body.embedding, buffers) else {
            return Ok(Self { unused, kernel: None, is_posed: false });
        };
        let (mut rest, mut corners) = (Vec::new(), Vec::new());
        for (i, cell) in embedding.cells.iter().map(|&cell| &body.cells[cell as usize]).enumerate() {
            rest.extend([
                entry(embedding.positions[i], 0.0),
                entry(embedding.normals[i], 0.0),
                embedding.weights[i].map(|w| w as f32),
            ]);
            rest.extend(cell.gradients[1..].iter().map(|&gradient| entry(gradient, 0.0)));
            corners.extend(cell.vertices);
        }
        buffers.table("surface_rest", rest.as_flattened())?;
        buffers.index_table("surface_corners", &corners)?;
        buffers.zeroed::<[Vec4; 2]>("surface", embedding.cells.len())?;
        let constants = Constants::default().count("LANES", LANES);
        let kernel = buffers.kernel("simulation/surface", &constants, embedding.cells.len().div_ceil(LANES))?;
        Ok(Self { unused, kernel: Some(kernel), is_posed: false })
    }

    /// Records the deformation of the embedded surface, if there is one on the GPU.
    pub(super) fn record(&mut self, recorder: &mut Recorder) {
        if let Some(kernel) = &self.kernel {
            recorder.dispatch(kernel);
            self.is_posed = true;
        }
    }

    /// Fills in the unused vertices of a field.
    pub(super) fn carry_unused(&self, body: &Solid, mut field: Vec<DVec3>) -> Vec<DVec3> {
        for &(vertex, cell, weights) in &self.unused {
            field[vertex] = blend(body, cell, weights, &field);
        }
        field
    }

    /// The embedded surface when the vertices have the displacements `u`.
    pub(super) fn surface(&self, body: &Solid, u: &[DVec3], buffers: Option<&mut Buffers>) -> Result<Option<Posed>> {
        let Some(embedding) = &body.embedding else { return Ok(None) };
        let count = embedding.cells.len();
        if let Some(buffers) = buffers.filter(|_| self.is_posed) {
            let three = |vector: Vec4| vector.truncate().to_array();
            let vertices = buffers.read::<[Vec4; 2]>("surface", count)?;
            return Ok(Some(vertices.into_iter().map(|[position, normal]| (three(position), three(normal))).unzip()));
        }
        let posed = |i: usize| {
            let (cell, normal) = (embedding.cells[i], embedding.normals[i]);
            let f = DMat3::IDENTITY + body.cells[cell as usize].gradient(|v| u[v]);
            let position = embedding.positions[i] + blend(body, cell, embedding.weights[i], u);
            (position.as_vec3().to_array(), (cofactor(f) * normal).normalize_or(normal).as_vec3().to_array())
        };
        Ok(Some((0..count).map(posed).unzip()))
    }
}

fn blend(body: &Solid, cell: u32, weights: [f64; 4], field: &[DVec3]) -> DVec3 {
    body.cells[cell as usize].vertices.iter().zip(weights).map(|(&v, weight)| weight * field[v as usize]).sum()
}
