//! How a moving subspace follows movable pins.
//!
//! The motion of the pins in one step, with the body following at least energy, is one more field. Its coordinate is held.
//! It is not orthogonal to the others, so what it adds to their inertia goes into their load.

use bytemuck::{cast_slice, cast_slice_mut};
use faer::linalg::solvers::SolveLstsq;
use faer::{Col, ColMut, ColRef, Mat};
use glam::DVec3;

use crate::solver::{Scheme, driven_vertices};
use crate::world::Solid;

#[derive(Clone, Debug)]
pub(crate) struct Pins {
    /// Every affine motion of each pin, orthonormal in the mass, with three rows for each vertex.
    pub(super) fields: Mat<f64>,
    /// The pins' vertices, and the matrix that takes their displacements to the coordinates of `fields`.
    pub(super) vertices: Vec<usize>,
    pub(super) to_coordinates: Mat<f64>,
}

/// What the pins do in one step.
pub(super) struct PinStep {
    /// The part of the displacements that their last poses account for.
    pub(super) reached: Vec<DVec3>,
    /// The motion to their next poses, and its length in the mass.
    pub(super) motion: Vec<DVec3>,
    pub(super) length: f64,
}

impl Pins {
    /// None if there are no `fields`.
    pub(crate) fn new(body: &Solid, fields: Mat<f64>) -> Option<Self> {
        (fields.ncols() > 0).then(|| {
            let vertices: Vec<usize> = driven_vertices(body).collect();
            let on_pins =
                Mat::from_fn(3 * vertices.len(), fields.ncols(), |i, j| fields[(3 * vertices[i / 3] + i % 3, j)]);
            let to_coordinates = (on_pins.transpose() * &on_pins).qr().solve_lstsq(on_pins.transpose());
            Self { fields, vertices, to_coordinates }
        })
    }

    /// From the displacements of the pins' vertices.
    pub(super) fn coordinates(&self, driven: &[DVec3]) -> Col<f64> {
        &self.to_coordinates * ColRef::from_slice(cast_slice::<_, f64>(driven))
    }

    /// From `displacements` to where the pins' vertices are `driven`.
    pub(super) fn step(&self, displacements: &[DVec3], driven: &[DVec3]) -> PinStep {
        let reached = self.coordinates(&self.vertices.iter().map(|&v| displacements[v]).collect::<Vec<_>>());
        let change = self.coordinates(driven) - &reached;
        let field = |coordinates: &Col<f64>| {
            let mut vectors = vec![DVec3::ZERO; displacements.len()];
            ColMut::from_slice_mut(cast_slice_mut::<_, f64>(&mut vectors)).copy_from(&self.fields * coordinates);
            vectors
        };
        PinStep { reached: field(&reached), motion: field(&change), length: change.norm_l2() }
    }
}

/// The share of a step that would end with no velocity, if the pins have kept their pace.
pub(super) fn still_share(scheme: Scheme) -> f64 {
    if scheme.dt > 0.0 { scheme.still[0] / scheme.dt + scheme.still[1] } else { 0.0 }
}
