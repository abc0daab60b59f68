//! The motions that the bones could make, and the constraint that keeps the secondary motion out of them.

use faer::{Mat, MatRef, Side};
use glam::DVec3;

use super::binding::Binding;
use crate::mesh::{Mesh, Surface};
use crate::{Error, Result};

/// The boundary counts as so many mean cells deep. So a limb that has no inner vertex is still held.
const BOUNDARY_DEPTH: f64 = 0.1;
/// A field that moves less than this share of a mean vertex's hold is left out. It would pin single vertices.
const LEAST_HOLD: f64 = 1e-3;
/// A bone's weight, and that times each coordinate.
const FIELDS_OF_BONE: usize = 4;

/// The constraint `Jᵀ M D u_c = 0`, where `J` is the Jacobian of skinning by the bones' matrices.
///
/// The columns of `J` are scalar fields times each axis, so the constraint is `Wᵀ M D u_c = 0` on each axis alike. `D`
/// is the *momentum leak*, which here rises with the depth. So the bones hold the core, and the flesh around it lags.
#[derive(Debug)]
pub(crate) struct RigSpace {
    /// `W`, with a row for each vertex. It has `Wᵀ M D W = I`.
    pub(crate) fields: Mat<f64>,
    /// The diagonal of `M D`.
    pub(crate) holds: Vec<f64>,
}

impl RigSpace {
    pub(super) fn new(binding: &Binding, bones: usize, mesh: &Mesh, masses: &[f64]) -> Result<Self> {
        let holds = holds(mesh, masses);
        let jacobian = scalar_jacobian(binding, bones);

        // Make its columns orthonormal.
        let held = Mat::from_fn(jacobian.nrows(), jacobian.ncols(), |vertex, j| holds[vertex] * jacobian[(vertex, j)]);
        let gram = jacobian.transpose() * held;
        let eigen = gram.self_adjoint_eigen(Side::Lower).map_err(|_| Error::input("its skin is not finite"))?;
        let values = eigen.S().column_vector();
        let least = LEAST_HOLD * holds.iter().sum::<f64>() / holds.len() as f64;
        let kept: Vec<usize> = (0..gram.nrows()).filter(|&k| values[k] > least).collect();
        let mixes = Mat::from_fn(gram.nrows(), kept.len(), |i, j| eigen.U()[(i, kept[j])] / values[kept[j]].sqrt());
        Ok(Self { fields: jacobian * mixes, holds })
    }

    /// The motion of the bones that has the same `Wᵀ M D u` as a `motion` of the vertices.
    pub(crate) fn share_of(&self, motion: &[DVec3]) -> Vec<DVec3> {
        let held = Mat::from_fn(motion.len(), 3, |vertex, axis| self.holds[vertex] * motion[vertex][axis]);
        let share = &self.fields * (self.fields.transpose() * held);
        share.row_iter().map(|row| DVec3::new(row[0], row[1], row[2])).collect()
    }

    /// `M D J`, with three rows for each vertex: the forces that may do no work on the secondary motion.
    pub(crate) fn constraining_forces(&self) -> Mat<f64> {
        let fields: MatRef<'_, f64> = self.fields.as_ref();
        let entry = |row: usize, column: usize| self.holds[row / 3] * fields[(row / 3, column / 3)];
        Mat::from_fn(3 * fields.nrows(), 3 * fields.ncols(), |i, j| if i % 3 == j % 3 { entry(i, j) } else { 0.0 })
    }
}

/// Each vertex's mass times its depth, in cells.
fn holds(mesh: &Mesh, masses: &[f64]) -> Vec<f64> {
    const CELLS_OF_CUBE: f64 = 6.0;
    let cell_size = (CELLS_OF_CUBE * mesh.volume() / mesh.cells().len() as f64).cbrt();
    let boundary =
        Surface { vertices: mesh.vertices.clone(), triangles: mesh.surface_triangles(), ..Surface::default() };
    let feet = boundary.feet(&mesh.vertices);
    feet.iter().zip(masses).map(|(foot, mass)| mass * (BOUNDARY_DEPTH + foot.distance / cell_size)).collect()
}

/// For each bone its weight `w`, and `w X` with `X` in units of the bone's size about its middle.
fn scalar_jacobian(binding: &Binding, bones: usize) -> Mat<f64> {
    // Gather the vertices of each bone.
    let mut carried = vec![Vec::new(); bones];
    for (vertex, bound) in binding.points.iter().enumerate() {
        for influence in &bound.influences {
            carried[influence.bone].push((vertex, influence.weight));
        }
    }

    let mut jacobian = Mat::zeros(binding.points.len(), FIELDS_OF_BONE * bones);
    let point = |vertex: usize| binding.points[vertex].point;
    for (bone, vertices) in carried.iter().enumerate() {
        let total: f64 = vertices.iter().map(|(_, weight)| weight).sum();
        let middle = vertices.iter().map(|&(vertex, weight)| weight * point(vertex)).sum::<DVec3>() / total;
        let spread: f64 =
            vertices.iter().map(|&(vertex, weight)| weight * middle.distance_squared(point(vertex))).sum();
        let size = (spread / total).sqrt();
        for &(vertex, weight) in vertices {
            let arm = if vertices.len() > 1 { (point(vertex) - middle) / size } else { DVec3::ZERO };
            for (k, coordinate) in arm.extend(1.0).to_array().into_iter().enumerate() {
                jacobian[(vertex, FIELDS_OF_BONE * bone + k)] = weight * coordinate;
            }
        }
    }
    jacobian
}
