//! What writers are given: the stage once, then its frames.

use std::sync::Arc;

use crate::mesh::{Embedding, Mesh, Surface};
use crate::{Error, Result};

/// Everything that stays the same through a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stage {
    /// The soft bodies, all of one dimension.
    pub bodies: Vec<StageBody>,
    /// The rigid colliders to draw.
    pub props: Vec<Prop>,
    /// Of those, in formats that have names. One that has none here is `collider`.
    pub prop_names: Vec<String>,
    /// Seconds between frames.
    pub dt: f64,
    /// How many frames are expected, the rest frame included. Fewer or more may be written.
    pub frames: usize,
    /// The direction against gravity, for the camera. Zero means `+y`.
    pub up: [f64; 3],
}

/// A soft body at rest.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StageBody {
    /// Its name in formats that have names.
    pub name: String,
    /// The simulated mesh. Displacements are measured from its vertices.
    pub mesh: Arc<Mesh>,
    /// The surface to show in place of the mesh's boundary.
    pub embedding: Option<Arc<Embedding>>,
}

/// A rigid collider in its own frame. In 2D a surface is flat, filled and in `z = 0`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Prop {
    /// The plane `y = 0`, facing `+y`.
    Plane,
    /// A shape that bodies stay outside of.
    Solid(Surface),
    /// A shape that bodies stay inside of, with triangles facing outwards. Only its far side is drawn.
    Hollow(Surface),
}

/// The state at one time.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Frame {
    /// Seconds since the start.
    pub time: f64,
    /// One for each of [`Stage::bodies`].
    pub bodies: Vec<BodyFrame>,
    /// For each of [`Stage::props`], its position and its rotation as a quaternion `xyzw`.
    pub prop_poses: Vec<([f64; 3], [f64; 4])>,
}

/// Positions and unit normals of a surface's vertices.
pub(crate) type Posed = (Vec<[f32; 3]>, Vec<[f32; 3]>);

/// One body at one time.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BodyFrame {
    /// One for each vertex of the mesh.
    pub positions: Vec<[f64; 3]>,
    /// One for each vertex of the mesh, or none for a body at rest.
    pub velocities: Vec<[f64; 3]>,
    /// Von Mises stress of each cell; empty unless [`FrameWriter::needs_stress`](super::FrameWriter::needs_stress).
    pub von_mises: Vec<f64>,
    /// The [stress](crate::Simulation::stresses) of each cell; empty whenever `von_mises` is.
    pub stresses: Vec<[f64; 6]>,
    /// The [contact force](crate::Simulation::contact_forces) on each vertex; empty whenever `von_mises` is.
    pub contact_forces: Vec<[f64; 3]>,
    /// Deformed positions and normals of the embedded surface, if the body has one.
    pub surface: Option<Posed>,
}

impl Stage {
    /// A stage with `y` up and no props.
    pub fn new(bodies: Vec<StageBody>, dt: f64, frames: usize) -> Self {
        Self { bodies, props: Vec::new(), prop_names: Vec::new(), dt, frames, up: [0.0, 1.0, 0.0] }
    }

    pub(crate) fn dimension(&self) -> usize {
        self.bodies.iter().map(|body| body.mesh.dimension).max().unwrap_or(3)
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.bodies.is_empty() || self.bodies.iter().any(|body| body.mesh.cells.is_empty()) {
            return Err(Error::input("there is nothing to write: a stage needs bodies, and each body needs cells"));
        }
        Ok(())
    }

    /// Checks that `frame` is finite and has this stage's sizes, so that writers can rely on both.
    pub(crate) fn check_frame(&self, frame: &Frame) -> Result<()> {
        let expect = |what: &str, found: usize, wanted: usize| match found == wanted {
            true => Ok(()),
            false => Err(Error::input(format!("a frame has {found} {what} where its stage has {wanted}"))),
        };
        expect("bodies", frame.bodies.len(), self.bodies.len())?;
        expect("prop poses", frame.prop_poses.len(), self.props.len())?;
        let mut finite = frame.time.is_finite();
        finite &= frame.prop_poses.iter().all(|(position, turn)| position.iter().chain(turn).all(|x| x.is_finite()));
        for (body, state) in self.bodies.iter().zip(&frame.bodies) {
            expect("positions", state.positions.len(), body.mesh.vertices.len())?;
            if !state.velocities.is_empty() {
                expect("velocities", state.velocities.len(), body.mesh.vertices.len())?;
            }
            if !state.von_mises.is_empty() {
                expect("stresses", state.von_mises.len(), body.mesh.cells().len())?;
            }
            if !state.stresses.is_empty() {
                expect("stress tensors", state.stresses.len(), body.mesh.cells().len())?;
            }
            if !state.contact_forces.is_empty() {
                expect("contact forces", state.contact_forces.len(), body.mesh.vertices.len())?;
            }
            if let (Some(embedding), Some((positions, normals))) = (&body.embedding, &state.surface) {
                expect("surface positions", positions.len(), embedding.positions.len())?;
                expect("surface normals", normals.len(), embedding.positions.len())?;
                finite &= positions.as_flattened().iter().all(|x| x.is_finite());
            }
            // Most formats hold single precision.
            finite &= state.positions.as_flattened().iter().all(|&x| (x as f32).is_finite());
        }
        if finite { Ok(()) } else { Err(Error::Solve(format!("the frame at {} s is not finite", frame.time))) }
    }
}

impl StageBody {
    /// A body that is shown by its mesh's boundary.
    pub fn new(name: impl Into<String>, mesh: impl Into<Arc<Mesh>>) -> Self {
        Self { name: name.into(), mesh: mesh.into(), embedding: None }
    }
}

impl Frame {
    /// A frame with no props.
    pub fn new(time: f64, bodies: Vec<BodyFrame>) -> Self {
        Self { time, bodies, prop_poses: Vec::new() }
    }
}

impl BodyFrame {
    /// A body of which only the positions are known.
    pub fn new(positions: Vec<[f64; 3]>) -> Self {
        Self { positions, ..Self::default() }
    }
}
