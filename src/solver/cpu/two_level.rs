//! An approximate inverse of the Hessian without contact, `A⁻¹ + U (S⁻¹ − (Uᵀ A U)⁻¹) Uᵀ`, whose factor lasts.
//!
//! `U` is a [`Skinning`] and `S` the Hessian within it, which carry the body. Outside that subspace the [`Laplacian`]
//! `A` stands for the Hessian, and gives a dent its local unknowns.

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::dense::{definite_inverse, vectorized};
use super::laplacian::{Laplacian, Spring};
use super::{Load, SparseHessian, multiply};
#[cfg(browser)]
use crate::chunks::{Chunks, SharedChunks};
use crate::physics::Tangent;
use crate::solver::skinning::{FIELDS, Piece, SAMPLES, Skinning, pairs};
use crate::solver::{Problem, Pull};
use crate::world::Solid;

/// The Laplacian's share of `λ + 2μ`. Shear is softer than that, and with less a squeezed cell would overshoot.
const MODULUS_SHARE: f64 = 0.8;
/// This share of the diagonal outweighs the rounding of the moments.
const MARGIN: f64 = 2e-6;
/// Fewer vertices than this are not worth a second thread.
const VERTICES_PER_TASK: usize = 2048;
/// The same of pairs of fields.
const PAIRS_PER_TASK: usize = 576;

type Coordinates = [[f32; FIELDS]; 3];

pub(super) struct TwoLevel {
    body: Arc<Solid>,
    skinning: Arc<Skinning>,
    /// The piece of each free vertex, and its place there.
    places: Vec<Option<[u32; 2]>>,
    laplacian: Laplacian,
    /// For each piece, `S⁻¹ − (Uᵀ A U)⁻¹`. Its unknowns go axis by axis.
    corrections: Vec<Mat<f64>>,
}

impl TwoLevel {
    pub(super) fn new(problem: &Problem, skinning: &Arc<Skinning>, hessian: &SparseHessian) -> Self {
        let body = &problem.body;
        let mut places = vec![None; body.masses.len()];
        for (index, piece) in (0..).zip(&skinning.pieces) {
            for (place, &vertex) in (0..).zip(&piece.vertices) {
                places[vertex as usize] = Some([index, place]);
            }
        }
        let mass_weight = problem.usual_scheme.mass_weight(body.damping) + problem.shift;
        let viscosity = body.damping.stiffness * problem.usual_scheme.rate;
        let laplacian = Laplacian::new(body, hessian, mass_weight, MODULUS_SHARE * (1.0 + viscosity));
        Self { body: body.clone(), skinning: skinning.clone(), places, laplacian, corrections: Vec::new() }
    }

    /// Brings both levels up to date, given the semi-definite `tangent` of any cell. False if that is not finite.
    pub(super) fn factor(
        &mut self,
        mass_weight: f64,
        pulls: &[Pull],
        tangent: impl Fn(usize) -> Tangent + Sync,
    ) -> bool {
        let springs = pulls.iter().filter(|pull| pull.stiffness > 0.0).map(|pull| (pull.vertex, pull.stiffness));
        let springs: Vec<Spring> = springs.collect();
        self.laplacian.set_springs(&springs);

        let correction = |index: usize| {
            let laplacian = &self.laplacian;
            let mut within = self.inertia_and_springs(index, laplacian.mass_weight, laplacian.springs.as_ref()?);
            within += &self.skinning.pieces[index].laplacian * laplacian.modulus_weight;
            let mut hessian = self.stiffness(index, &tangent);
            add_along_axes(&mut hessian, &self.inertia_and_springs(index, mass_weight, &springs));
            let mut correction = inverse(hessian)?;
            add_along_axes(&mut correction, &-inverse(within)?);
            Some(correction)
        };
        let corrections: Option<Vec<_>> = (0..self.skinning.pieces.len()).into_par_iter().map(correction).collect();
        corrections.map(|corrections| self.corrections = corrections).is_some()
    }

    /// Applies it.
    pub(super) fn solve(&self, vector: &mut [f64]) {
        let vector: &mut [DVec3] = cast_slice_mut(vector);
        let in_subspace = |(piece, correction): (&Piece, &Mat<f64>)| {
            let loads = restrict(piece, vector).map(|loads| loads.map(f64::from));
            let mut solution = [[0.0; FIELDS]; 3];
            let size = correction.nrows();
            let rows = &mut solution.as_flattened_mut()[..size];
            multiply(rows, Accum::Replace, correction.as_ref(), &loads.as_flattened()[..size]);
            prolong(piece, &solution.map(|along| along.map(|coordinate| coordinate as f32)))
        };
        let respond = || self.laplacian.response(vector);
        let carry = || self.skinning.pieces.iter().zip(&self.corrections).map(in_subspace).collect::<Vec<_>>();
        let (local, motions) =
            if vector.len() < VERTICES_PER_TASK { (respond(), carry()) } else { rayon::join(respond, carry) };

        vector.copy_from_slice(&local);
        for (piece, motions) in self.skinning.pieces.iter().zip(motions) {
            for (&vertex, motion) in piece.vertices.iter().zip(motions) {
                vector[vertex as usize] += motion.as_dvec3();
            }
        }
    }

    /// Adds the work that each load case does in the motion that each other one causes. `loads` are sorted by case.
    pub(super) fn add_compliance(&mut self, loads: &[Load], sum: &mut Mat<f64>) {
        self.laplacian.add_compliance(loads, sum);
        for (index, (piece, correction)) in (0..).zip(self.skinning.pieces.iter().zip(&self.corrections)) {
            let mut restricted = None;
            for load in loads {
                let Some([_, place]) = self.places[load.vertex].filter(|&[home, _]| home == index) else { continue };
                let restricted = restricted.get_or_insert_with(|| Mat::<f64>::zeros(correction.nrows(), sum.ncols()));
                let fields = piece.fields.col_as_slice(place as usize);
                for (along, force) in
                    restricted.col_as_slice_mut(load.case).chunks_mut(FIELDS).zip(load.force.to_array())
                {
                    along.iter_mut().zip(fields).for_each(|(entry, &field)| *entry += force * f64::from(field));
                }
            }
            if let Some(restricted) = restricted {
                let mut responses = Mat::zeros(restricted.nrows(), restricted.ncols());
                matmul(&mut responses, Accum::Replace, correction, &restricted, 1.0, Par::Seq);
                matmul(&mut *sum, Accum::Add, restricted.transpose(), &responses, 1.0, Par::Seq);
            }
        }
    }

    /// The elastic part of a piece's `S`.
    fn stiffness(&self, index: usize, tangent: impl Fn(usize) -> Tangent + Sync) -> Mat<f64> {
        let piece = &self.skinning.pieces[index];
        let dimension = self.body.dimension();

        // The mean tangent of each cluster, for a unit modulus: a row for each two axes of the gradients, and a column
        // for each two of the motions.
        let mut tangents = Mat::<f32>::zeros(9 * piece.samples.len(), 9);
        tangents.par_row_chunks_mut(9).zip(&piece.samples).for_each(|(mut mean, samples)| {
            for cell in samples.map(|cell| cell as usize) {
                let share = 1.0 / (SAMPLES as f64 * self.body.cells[cell].material.wave_modulus());
                let matrix = tangent(cell).scaled(share).matrix();
                for (axes, motions) in (0..81).map(|entry| (entry / 9, entry % 9)) {
                    let entry = matrix[axes / 3 * 3 + motions / 3][axes % 3 * 3 + motions % 3];
                    mean[(axes, motions)] += entry as f32;
                }
            }
        });

        // Weigh the moments by them.
        let mut blocks = Mat::<f32>::zeros(piece.moments.nrows(), 9);
        let shares = blocks.par_row_chunks_mut(PAIRS_PER_TASK).zip(piece.moments.par_row_chunks(PAIRS_PER_TASK));
        shares.for_each(|(blocks, moments)| matmul(blocks, Accum::Replace, moments, &tangents, 1.0, Par::Seq));

        // Put each pair of fields in its places.
        let mut hessian = Mat::<f64>::zeros(dimension * FIELDS, dimension * FIELDS);
        for (i, j) in (0..dimension * dimension).map(|axes| (axes / dimension, axes % dimension)) {
            for ([a, b], &entry) in pairs().zip(blocks.col_as_slice(3 * i + j)) {
                hessian[(i * FIELDS + a, j * FIELDS + b)] = entry.into();
                hessian[(j * FIELDS + b, i * FIELDS + a)] = entry.into();
            }
        }

        hessian
    }

    /// Within a piece's subspace, along any one axis.
    fn inertia_and_springs(&self, index: usize, mass_weight: f64, springs: &[Spring]) -> Mat<f64> {
        let piece = &self.skinning.pieces[index];
        let on_piece = |&(vertex, stiffness): &Spring| {
            let [home, place] = self.places[vertex]?;
            (home as usize == index).then(|| (place as usize, stiffness.sqrt()))
        };
        let springs: Vec<_> = springs.iter().filter_map(on_piece).collect();
        let roots =
            Mat::from_fn(FIELDS, springs.len(), |a, k| springs[k].1 * f64::from(piece.fields[(a, springs[k].0)]));
        let mut sum = &piece.masses * mass_weight;
        matmul(&mut sum, Accum::Add, &roots, roots.transpose(), 1.0, Par::Seq);
        sum
    }
}

/// Adds `block` for each axis.
fn add_along_axes(matrix: &mut Mat<f64>, block: &Mat<f64>) {
    for first in (0..matrix.nrows()).step_by(FIELDS) {
        let mut along = matrix.submatrix_mut(first, first, FIELDS, FIELDS);
        along += block;
    }
}

/// A field that moves nothing gets a 1.
fn inverse(mut matrix: Mat<f64>) -> Option<Mat<f64>> {
    for entry in matrix.diagonal_mut().column_vector_mut().iter_mut() {
        *entry = if *entry == 0.0 { 1.0 } else { *entry * (1.0 + MARGIN) };
    }
    definite_inverse(matrix)
}

/// `Uᵀ loads`
fn restrict(piece: &Piece, loads: &[DVec3]) -> Coordinates {
    let of_run = |(run, vertices): (usize, &[u32])| {
        let mut sums = [[0.0; FIELDS]; 3];
        vectorized(
            #[inline(always)]
            || {
                let places = (run * VERTICES_PER_TASK..).zip(vertices);
                for (place, &vertex) in places.filter(|&(_, &vertex)| loads[vertex as usize] != DVec3::ZERO) {
                    let fields = &piece.fields.col_as_slice(place)[..FIELDS];
                    for (sums, load) in sums.iter_mut().zip(loads[vertex as usize].as_vec3().to_array()) {
                        sums.iter_mut().zip(fields).for_each(|(sum, field)| *sum += load * field);
                    }
                }
            },
        );
        sums
    };
    let runs: Vec<Coordinates> = piece.vertices.par_chunks(VERTICES_PER_TASK).enumerate().map(of_run).collect();
    std::array::from_fn(|axis| std::array::from_fn(|field| runs.iter().map(|sums| sums[axis][field]).sum()))
}

/// `U coordinates`, at each of the piece's vertices.
fn prolong(piece: &Piece, coordinates: &Coordinates) -> Vec<Vec3> {
    let mut motions = vec![Vec3::ZERO; piece.vertices.len()];
    motions.par_chunks_mut(VERTICES_PER_TASK).enumerate().for_each(|(run, motions)| {
        vectorized(
            #[inline(always)]
            || {
                for (place, motion) in (run * VERTICES_PER_TASK..).zip(motions) {
                    let fields = piece.fields.col_as_slice(place);
                    *motion = Vec3::new(
                        dot(fields, &coordinates[0]),
                        dot(fields, &coordinates[1]),
                        dot(fields, &coordinates[2]),
                    );
                }
            },
        );
    });
    motions
}

/// In eight sums side by side, which the compiler may not form by itself.
#[inline(always)]
fn dot(fields: &[f32], coordinates: &[f32; FIELDS]) -> f32 {
    let mut sums = [0.0; 8];
    for (fields, coordinates) in fields[..FIELDS].as_chunks::<8>().0.iter().zip(coordinates.as_chunks::<8>().0) {
        sums = std::array::from_fn(|lane| sums[lane] + fields[lane] * coordinates[lane]);
    }
    let [a, b, c, d, e, f, g, h] = std::hint::black_box(sums);
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}
