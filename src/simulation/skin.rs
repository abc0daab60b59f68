//! What follows a body's cells without being simulated: its drawn surface, and vertices that no cell uses.

use std::sync::Arc;

use glam::{DMat3, DVec3};

use super::character::skinned_surface;
use super::{VertexLayout, View};
use crate::Result;
use crate::gpu::{Buffers, Constants, Kernel, Recorder};
use crate::io::frames::{self, Posed};
use crate::mesh::Embedding;
use crate::physics::{Pose, cofactor};
use crate::solver::gpu::placement::{add_placements, write_placement};
use crate::solver::gpu::{entry, rig};
use crate::world::Solid;

const LANES: usize = 64;
/// What kernels call the tables of an embedded surface; and where those of another than the body's own are kept.
const SURFACE_TABLES: [&str; 2] = ["surface_rest", "surface_corners"];
const OTHER_SURFACE_TABLES: [&str; 2] = ["other_surface_rest", "other_surface_corners"];

pub(super) struct Skin {
    /// Each unused vertex, its nearest cell, and its barycentric weights there.
    unused: Vec<(usize, u32, [f64; 4])>,
    /// Writes an embedded surface when a frame is read.
    for_frames: Option<Kernel>,
    /// Writes a renderer's vertices in every step.
    for_drawing: Option<Kernel>,
    /// Of each instance, as the GPU has them.
    placements: Vec<Pose>,
}

impl Skin {
    pub(super) fn new(body: &Solid, offsets: &[DVec3], buffers: Option<&mut Buffers>) -> Result<Self> {
        let vertices: Vec<usize> = (0..body.masses.len()).filter(|&v| body.masses[v] == 0.0).collect();
        let points: Vec<DVec3> = vertices.iter().map(|&v| body.rest(v)).collect();
        let (cells, weights) = if points.is_empty() { Default::default() } else { body.mesh.locate(&points) };
        let unused =
            vertices.into_iter().zip(cells).zip(weights).map(|((v, cell), weights)| (v, cell, weights)).collect();
        let mut skin = Self { unused, for_frames: None, for_drawing: None, placements: Vec::new() };

        let Some(buffers) = buffers else { return Ok(skin) };
        add_placements(buffers)?;
        skin.placements = offsets.iter().map(|&offset| Pose::at(offset.into())).collect();
        for (member, &placement) in skin.placements.iter().enumerate().rev() {
            buffers.select(member);
            write_placement(buffers, placement);
        }
        let Some(embedding) = &body.embedding else { return Ok(skin) };
        let count = embedding.cells.len();
        add_surface_tables(buffers, body, embedding, SURFACE_TABLES)?;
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
        let other = surface.embedding().filter(|drawn| !body.embedding.iter().any(|kept| Arc::ptr_eq(kept, drawn)));
        self.for_drawing = Some(match (surface.originals(), other) {
            (Some(originals), _) => {
                buffers.table("boundary", boundary_table(body, originals, &surface.triangles).as_flattened())?;
                buffers.kernel_over("simulation/boundary", &constants(count, layout), count)?
            }
            (None, Some(embedding)) => {
                add_surface_tables(buffers, body, embedding, OTHER_SURFACE_TABLES)?;
                swap_surface_tables(buffers);
                let kernel = embedded_kernel(buffers, body, count, layout);
                swap_surface_tables(buffers);
                kernel?
            }
            (None, None) => embedded_kernel(buffers, body, count, layout)?,
        });
        self.refresh(Some(buffers))
    }

    /// Records the writing of a renderer's vertices, if it has asked for them.
    pub(super) fn record(&self, recorder: &mut Recorder) {
        self.for_drawing.iter().for_each(|kernel| recorder.dispatch(kernel));
    }

    /// Submits that alone.
    pub(super) fn refresh(&self, buffers: Option<&mut Buffers>) -> Result<()> {
        run(&self.for_drawing, buffers)
    }

    /// Tells the GPU where a `member` is, and how a character's bones stand, in a `view` that no step has led to.
    pub(super) fn place(&mut self, body: &Solid, member: usize, view: View, buffers: &mut Buffers) {
        buffers.select(member);
        if std::mem::replace(&mut self.placements[member], view.placement) != view.placement {
            write_placement(buffers, view.placement);
        }
        if let Some(rig) = &body.rig {
            let pose = rig.pose(view.time);
            rig::send_bones(buffers, &pose, &pose.scaled(0.0));
        }
    }

    /// On the GPU, writes what [`Skin::surface`] reads, for all members.
    pub(super) fn write_surfaces(&self, buffers: Option<&mut Buffers>) -> Result<()> {
        run(&self.for_frames, buffers)
    }

    pub(super) fn has_unused(&self) -> bool {
        !self.unused.is_empty()
    }

    /// Fills in the unused vertices of a field.
    pub(super) fn carry_unused(&self, body: &Solid, mut field: Vec<DVec3>) -> Vec<DVec3> {
        for &(vertex, cell, weights) in &self.unused {
            field[vertex] = blend(body, cell, weights, &field);
        }
        field
    }

    /// The embedded surface of an instance whose vertices have the displacements `u`, and which `buffers` have selected.
    pub(super) fn surface(
        &self,
        body: &Solid,
        view: View,
        u: &[DVec3],
        buffers: Option<&mut Buffers>,
    ) -> Result<Option<Posed>> {
        let Some(embedding) = &body.embedding else { return Ok(None) };
        let count = embedding.cells.len();
        if let Some(buffers) = buffers {
            return Ok(Some(buffers.read::<[[f32; 3]; 2]>("surface", count)?.into_iter().map(<(_, _)>::from).unzip()));
        }

        let deformed = |i: usize| {
            let (cell, normal) = (embedding.cells[i], embedding.normals[i]);
            let f = DMat3::IDENTITY + body.simplex(cell as usize).gradient(|v| u[v]);
            let position = embedding.positions[i] + blend(body, cell, embedding.weights[i], u);
            (position, (cofactor(f) * normal).normalize_or(normal))
        };
        let vertices = match &body.rig {
            Some(rig) => skinned_surface(body, rig, embedding, view.time, u),
            None => (0..count).map(deformed).collect(),
        };
        let in_world = |(position, normal): (DVec3, DVec3)| {
            let normal = view.placement.rotation * normal;
            (view.placement.to_world(position).as_vec3().to_array(), normal.as_vec3().to_array())
        };
        Ok(Some(vertices.into_iter().map(in_world).unzip()))
    }
}

/// Submits a `kernel`, after any inputs of the `buffers` that have changed.
fn run(kernel: &Option<Kernel>, buffers: Option<&mut Buffers>) -> Result<()> {
    let (Some(kernel), Some(buffers)) = (kernel, buffers) else { return Ok(()) };
    let mut recorder = Recorder::default();
    buffers.upload(&mut recorder);
    recorder.dispatch(kernel);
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

/// Adds what the kernel of an `embedding` reads, under these names.
fn add_surface_tables(
    buffers: &mut Buffers,
    body: &Solid,
    embedding: &Embedding,
    [of_rest, of_corners]: [&'static str; 2],
) -> Result<()> {
    let mut rest = Vec::new();
    let mut corners = Vec::new();
    for (i, cell) in embedding.cells.iter().map(|&cell| body.simplex(cell as usize)).enumerate() {
        rest.extend([
            entry(embedding.positions[i], 0.0),
            entry(embedding.normals[i], 0.0),
            embedding.weights[i].map(|w| w as f32),
        ]);
        rest.extend(cell.gradients[1..].iter().map(|&gradient| entry(gradient, 0.0)));
        corners.push(cell.vertices);
    }
    buffers.table(of_rest, rest.as_flattened())?;
    buffers.records(of_corners, &corners)
}

fn swap_surface_tables(buffers: &mut Buffers) {
    for (name, other) in SURFACE_TABLES.into_iter().zip(OTHER_SURFACE_TABLES) {
        buffers.swap(name, other);
    }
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
