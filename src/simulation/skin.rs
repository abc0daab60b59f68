//! What follows a body's cells without being simulated: its drawn surface, and vertices that no cell uses.

use glam::{DMat3, DVec3};

use super::VertexLayout;
use super::character::skinned_surface;
use crate::Result;
use crate::gpu::{Buffers, Constants, Kernel, Recorder};
use crate::io::frames::{self, Posed};
use crate::physics::cofactor;
use crate::solver::gpu::{entry, rig};
use crate::world::Solid;

const LANES: usize = 64;

pub(super) struct Skin {
    /// Each unused vertex, its nearest cell, and its barycentric weights there.
    unused: Vec<(usize, u32, [f64; 4])>,
    /// Writes an embedded surface when a frame is read.
    for_frames: Option<Kernel>,
    /// Writes a renderer's vertices in every step.
    for_drawing: Option<Kernel>,
}

impl Skin {
    pub(super) fn new(body: &Solid, offsets: &[DVec3], buffers: Option<&mut Buffers>) -> Result<Self> {
        let vertices: Vec<usize> = (0..body.masses.len()).filter(|&v| body.masses[v] == 0.0).collect();
        let points: Vec<DVec3> = vertices.iter().map(|&v| body.rest(v)).collect();
        let (cells, weights) = if points.is_empty() { Default::default() } else { body.mesh.locate(&points) };
        let unused =
            vertices.into_iter().zip(cells).zip(weights).map(|((v, cell), weights)| (v, cell, weights)).collect();
        let mut skin = Self { unused, for_frames: None, for_drawing: None };

        let Some(buffers) = buffers else { return Ok(skin) };
        buffers.table("offsets", &offsets.iter().flat_map(|&offset| entry(offset, 0.0)).collect::<Vec<_>>())?;
        let Some(embedding) = &body.embedding else { return Ok(skin) };
        let (mut rest, mut corners, count) = (Vec::new(), Vec::new(), embedding.cells.len());
        for (i, cell) in embedding.cells.iter().map(|&cell| body.simplex(cell as usize)).enumerate() {
            rest.extend([
                entry(embedding.positions[i], 0.0),
                entry(embedding.normals[i], 0.0),
                embedding.weights[i].map(|w| w as f32),
            ]);
            rest.extend(cell.gradients[1..].iter().map(|&gradient| entry(gradient, 0.0)));
            corners.push(cell.vertices);
        }
        buffers.table("surface_rest", rest.as_flattened())?;
        buffers.records("surface_corners", &corners)?;
        buffers.shared("drawn", &vec![[0f32; 6]; offsets.len() * count.max(1)])?;
        skin.for_frames = Some(embedded_kernel(buffers, body, count, VertexLayout::PACKED)?);
        buffers.rename("drawn", "surface");
        Ok(skin)
    }

    /// From now on, `surface` is written into a renderer's buffer.
    pub(super) fn draw_into(
        &mut self,
        body: &Solid,
        surface: &frames::skin::Skin,
        buffers: &mut Buffers,
        (target, layout): (&wgpu::Buffer, VertexLayout),
    ) -> Result<()> {
        let count = surface.vertex_count();
        buffers.adopt("drawn", target);
        self.for_drawing = Some(match surface.originals() {
            Some(originals) => {
                buffers.table("boundary", boundary_table(body, originals, &surface.triangles).as_flattened())?;
                buffers.kernel_over("simulation/boundary", &constants(count, layout), count)?
            }
            None => embedded_kernel(buffers, body, count, layout)?,
        });
        self.refresh()
    }

    /// Records the writing of a renderer's vertices, if it has asked for them.
    pub(super) fn record(&self, recorder: &mut Recorder) {
        self.for_drawing.iter().for_each(|kernel| recorder.dispatch(kernel));
    }

    /// Submits that alone.
    pub(super) fn refresh(&self) -> Result<()> {
        run(&self.for_drawing)
    }

    /// Sets the bones that a character's surface is drawn by for a `time` that no step has led to.
    pub(super) fn pose(&self, body: &Solid, members: usize, time: f64, buffers: Option<&mut Buffers>) -> Result<()> {
        let (Some(rig), Some(buffers)) = (&body.rig, buffers) else { return Ok(()) };
        let pose = rig.pose(time);
        for member in 0..members {
            buffers.select(member);
            rig::send_bones(buffers, &pose, &pose.scaled(0.0));
        }
        let mut recorder = Recorder::default();
        buffers.upload(&mut recorder);
        recorder.dispatch_all(self.for_frames.as_slice());
        recorder.submit()
    }

    /// Fills in the unused vertices of a field.
    pub(super) fn carry_unused(&self, body: &Solid, mut field: Vec<DVec3>) -> Vec<DVec3> {
        for &(vertex, cell, weights) in &self.unused {
            field[vertex] = blend(body, cell, weights, &field);
        }
        field
    }

    /// The embedded surface of the `member` at `offset`, when its vertices have the displacements `u` at a `time`.
    pub(super) fn surface(
        &self,
        body: &Solid,
        (member, offset): (usize, DVec3),
        time: f64,
        u: &[DVec3],
        buffers: Option<&mut Buffers>,
    ) -> Result<Option<Posed>> {
        let Some(embedding) = &body.embedding else { return Ok(None) };
        let count = embedding.cells.len();
        if let Some(buffers) = buffers {
            // The first member has it written for all.
            if member == 0 {
                run(&self.for_frames)?;
            }
            return Ok(Some(buffers.read::<[[f32; 3]; 2]>("surface", count)?.into_iter().map(<(_, _)>::from).unzip()));
        }
        if let Some(rig) = &body.rig {
            return Ok(Some(skinned_surface(body, rig, embedding, time, u, offset)));
        }
        let posed = |i: usize| {
            let (cell, normal) = (embedding.cells[i], embedding.normals[i]);
            let f = DMat3::IDENTITY + body.simplex(cell as usize).gradient(|v| u[v]);
            let position = embedding.positions[i] + offset + blend(body, cell, embedding.weights[i], u);
            (position.as_vec3().to_array(), (cofactor(f) * normal).normalize_or(normal).as_vec3().to_array())
        };
        Ok(Some((0..count).map(posed).unzip()))
    }
}

fn run(kernel: &Option<Kernel>) -> Result<()> {
    let mut recorder = Recorder::default();
    recorder.dispatch_all(kernel.as_slice());
    recorder.submit()
}

fn constants(count: usize, layout: VertexLayout) -> Constants {
    let VertexLayout { offset, stride, position, normal } = layout;
    let words =
        [("FIRST_WORD", offset), ("VERTEX_WORDS", stride), ("POSITION_WORD", position), ("NORMAL_WORD", normal)];
    words
        .into_iter()
        .fold(Constants::default().count("DRAWN", count), |all, (name, bytes)| all.count(name, bytes as usize / 4))
}

fn embedded_kernel(buffers: &Buffers, body: &Solid, count: usize, layout: VertexLayout) -> Result<Kernel> {
    let name = if body.rig.is_some() { "simulation/skinned_surface" } else { "simulation/surface" };
    let constants = constants(count, layout).count("LANES", LANES).count("VERTICES", body.masses.len());
    buffers.kernel(name, &constants, count.div_ceil(LANES))
}

/// Laid out as `kernels/simulation/boundary.wgsl` describes.
fn boundary_table(body: &Solid, originals: &[u32], triangles: &[[u32; 3]]) -> Vec<[f32; 4]> {
    let (mut fans, rest) = (vec![Vec::new(); originals.len()], |v: u32| body.rest(originals[v as usize] as usize));
    for &[a, b, c] in triangles {
        for [own, others @ ..] in [[a, b, c], [b, c, a], [c, a, b]] {
            fans[own as usize].extend(others.map(|v| entry(rest(v) - rest(own), originals[v as usize].into())));
        }
    }
    let (mut table, mut next) = (Vec::new(), originals.len());
    for (v, fan) in (0..).zip(&fans) {
        let range = [next, next + fan.len() / 2, 0, 0];
        table.extend([entry(rest(v), originals[v as usize].into()), range.map(|n| n as f32)]);
        next = range[1];
    }
    [table, fans.concat()].concat()
}

fn blend(body: &Solid, cell: u32, weights: [f64; 4], field: &[DVec3]) -> DVec3 {
    body.mesh.cell(cell as usize).iter().zip(weights).map(|(&v, weight)| weight * field[v as usize]).sum()
}
