//! A linear subspace with its cubature, prepared for either backend.
//!
//! Positions are `x = c + R (X − X̄ + U q)`. A pinned body keeps `R = I` and `c = X̄`, its centre of mass. A free body
//! floats: `U` holds every affine motion, and `R` and `c` are set anew before each step, so that the map is linear
//! within a step and yet the body can tumble.

use std::sync::Arc;

use faer::linalg::solvers::SolveLstsq;
use faer::{Mat, MatRef};
use glam::{DMat3, DVec3};

use super::rig::RigCoordinates;
use crate::basis::Compact;
use crate::physics::outer;
use crate::solver::cpu::StrainTable;
use crate::solver::{Cubature, driven_vertices};
use crate::world::Solid;

/// A basis `U` with `UᵀMU = I`, and what follows from it.
#[derive(Debug)]
pub(crate) struct Subspace {
    /// `Uᵀ`: column `3v + i` is axis `i` of vertex `v`.
    pub(crate) basis: Arc<Mat<f64>>,
    /// `U`, for rebuilding every vertex.
    pub(crate) fields: Compact,
    /// The coordinates from here on follow the movable pins, or a clip. The others are zero on all pins.
    pub(crate) free: usize,
    pub(crate) floating: bool,
    pub(crate) cubature: Cubature,
    /// At the cubature's cells.
    pub(crate) strains: Arc<StrainTable>,
    /// `Σ m Uₐ U_bᵀ` at `a (size + 1) + b`, where `b = size` stands for `X − X̄`.
    pub(crate) moments: Vec<DMat3>,
    /// `Σ m Uₐ`
    pub(crate) momenta: Vec<DVec3>,
    /// `Σ m (X − X̄)(X − X̄)ᵀ`
    pub(crate) spread: DMat3,
    /// The most that a unit of each coordinate moves any vertex.
    pub(crate) amplitudes: Vec<f64>,
    /// Takes the displacements of the movable pins to the coordinates that follow them.
    drive: Mat<f64>,
    /// Of a character.
    pub(super) bones: Option<RigCoordinates>,
}

impl Subspace {
    /// `basis` has a column for each coordinate and three rows for each vertex. Its last `driven` columns move pins.
    pub(crate) fn new(body: &Solid, basis: MatRef<'_, f64>, driven: usize, cubature: Cubature) -> Self {
        let (size, count) = (basis.ncols(), body.masses.len());
        let at = |a: usize, v: usize| vertex(basis, a, v);
        let arm = |v: usize| body.rest(v) - body.centre;
        let weighted = Mat::from_fn(count, 3 * size, |v, k| body.masses[v] * basis[(3 * v + k % 3, k / 3)]);
        let plain = Mat::from_fn(count, 3 * size + 3, |v, k| if k < 3 * size { at(k / 3, v) } else { arm(v) }[k % 3]);
        let products = weighted.transpose() * plain;
        let moment = |n: usize| {
            let (a, b) = (n / (size + 1), n % (size + 1));
            DMat3::from_cols_array(&std::array::from_fn(|k| products[(3 * a + k % 3, 3 * b + k / 3)]))
        };
        let rows: Vec<usize> = driven_vertices(body).flat_map(|v| [3 * v, 3 * v + 1, 3 * v + 2]).collect();
        let on_pins = Mat::from_fn(rows.len(), driven, |i, j| basis[(rows[i], size - driven + j)]);
        let drive = if driven == 0 || body.rig.is_some() {
            Mat::zeros(0, rows.len())
        } else {
            (on_pins.transpose() * &on_pins).qr().solve_lstsq(on_pins.transpose())
        };
        Self {
            basis: Arc::new(basis.transpose().to_owned()),
            fields: Compact::from_fn(3 * count, size, |i, a| basis[(i, a)]),
            free: size - driven,
            floating: body.is_floating(),
            strains: Arc::new(StrainTable::new(shape_matrix(body, basis, &cubature.cells))),
            cubature,
            moments: (0..size * (size + 1)).map(moment).collect(),
            momenta: (0..size).map(|a| (0..count).map(|v| body.masses[v] * at(a, v)).sum()).collect(),
            spread: (0..count).map(|v| body.masses[v] * outer(arm(v), arm(v))).sum(),
            amplitudes: (0..size).map(|a| (0..count).map(|v| at(a, v).length()).fold(0.0, f64::max)).collect(),
            drive,
            bones: body.rig.as_ref().map(|rig| RigCoordinates::new(rig, &body.masses, basis)),
        }
    }

    /// The number of coordinates.
    pub(crate) fn size(&self) -> usize {
        self.basis.nrows()
    }

    /// The coordinates nearest to the body's velocity at the start.
    pub(crate) fn initial_velocity(&self, body: &Solid) -> Vec<f64> {
        let momenta =
            faer::Col::from_fn(self.basis.ncols(), |i| body.masses[i / 3] * body.initial_velocity(i / 3)[i % 3]);
        let moving = if self.bones.is_some() { self.size() } else { self.free };
        (&*self.basis * momenta).iter().enumerate().map(|(a, &rate)| if a < moving { rate } else { 0.0 }).collect()
    }

    /// `U q` at one vertex.
    pub(crate) fn at_vertex(&self, q: &[f64], vertex: usize) -> DVec3 {
        let axis = |i: usize| self.basis.col_as_slice(3 * vertex + i).iter().zip(q).map(|(u, q)| u * q).sum();
        DVec3::new(axis(0), axis(1), axis(2))
    }

    /// The coordinates from `free` on that put the movable pins at `displacements`.
    pub(crate) fn driven(&self, displacements: &[DVec3]) -> Vec<f64> {
        (&self.drive * faer::ColRef::from_slice(bytemuck::cast_slice::<_, f64>(displacements)))
            .iter()
            .copied()
            .collect()
    }
}

/// Column `column` of a matrix with three rows a vertex, at vertex `v`.
fn vertex(matrix: MatRef<'_, f64>, column: usize, v: usize) -> DVec3 {
    DVec3::new(matrix[(3 * v, column)], matrix[(3 * v + 1, column)], matrix[(3 * v + 2, column)])
}

/// `(∂G/∂q)ᵀ`: columns `9k..9k + 9` are the entries of `G`, by columns, in the `k`th of the `cells`.
pub(crate) fn shape_matrix(body: &Solid, basis: MatRef<'_, f64>, cells: &[u32]) -> Mat<f64> {
    let mut shape = Mat::zeros(basis.ncols(), 9 * cells.len());
    for (k, &cell) in cells.iter().enumerate() {
        for a in 0..basis.ncols() {
            let gradient = body.cells[cell as usize].gradient(|v| vertex(basis, a, v));
            gradient.to_cols_array().into_iter().enumerate().for_each(|(n, entry)| shape[(a, 9 * k + n)] = entry);
        }
    }
    shape
}
