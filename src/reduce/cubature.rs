//! Chooses cubature cells and weights by non-negative hard thresholding pursuit (von Tycowicz et al. 2013).

use faer::{Col, ColRef, Mat};
use fastrand::Rng;
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::elasticity::{gradients, times_stiffness};
use super::nnls::nnls;
use super::{eigen, inverse_root, spread, times_mass, vectors};
use crate::Result;
use crate::basis::fixed::shape_matrix;
#[cfg(browser)]
use crate::chunks::Chunks;
use crate::physics::{Elastic, Law, double_dot, laws};
use crate::solver::Cubature;
use crate::world::{Cell, Solid};

/// Bounds the memory of the fit.
const MOST_ENTRIES: usize = 40_000_000;
const FITTED_POSES: usize = 72;
const CHECKED_POSES: usize = 24;
const PURSUITS: usize = 24;

/// About `count` cells, or all if there are no more. A cell that `basis` strains more is likelier and weighs less.
pub(crate) fn sample_cells(body: &Solid, basis: &Mat<f64>, count: usize) -> Cubature {
    if count >= body.cells.len() {
        return Cubature::whole(body);
    }
    let mut shares: Vec<f64> = body.cells.iter().map(|cell| cell.volume / body.mesh.volume()).collect();
    for j in 0..basis.ncols() {
        let strain = |cell: &Cell| cell.gradient(|v| vectors(basis, j)[v]);
        let energies: Vec<f64> =
            body.cells.iter().map(|c| c.volume * c.material.mu * double_dot(strain(c), strain(c))).collect();
        let total = energies.iter().sum::<f64>().max(1e-12 * body.frequency_scale()) * basis.ncols() as f64;
        shares.iter_mut().zip(energies).for_each(|(share, energy)| *share += 2.0 * energy / total);
    }
    draw_cells(body, &shares, count)
}

/// About `count` cells that have nearly the stiffness of all, for every motion that `fields` span. A cell is as likely as
/// the largest share that it can have of a motion's energy, which keeps slivers in. The mass counts `inertia` times.
pub(crate) fn sample_by_leverage(body: &Solid, fields: &Mat<f64>, inertia: f64, count: usize) -> Result<Cubature> {
    /// The shares of the cells that are drawn by volume, for motions that the fields do not span; by the energy at rest;
    /// and by the whole gradient, since a field that only turns a limb at rest strains it once that has turned.
    const WAYS: DVec3 = DVec3::new(0.2, 0.5, 0.3);
    let forces = times_stiffness(body, fields) + faer::Scale(inertia) * times_mass(body, fields.as_ref());
    let unit_fields = fields * inverse_root(&(fields.transpose() * forces))?;
    let scores_of = |cell: &Cell| {
        let hooke = Elastic { law: Law::Linear, ..cell.material };
        let mut densities = DVec3::X;
        for j in 0..unit_fields.ncols() {
            let gradient = cell.gradient(|v| vectors(&unit_fields, j)[v]);
            densities.y += laws::energy_and_stress(&hooke, gradient, body.dimension()).0;
            densities.z += hooke.mu * double_dot(gradient, gradient);
        }
        cell.volume * densities
    };
    let scores: Vec<DVec3> = body.cells.par_iter().map(scores_of).collect();
    let weights = WAYS / scores.iter().sum::<DVec3>().max(DVec3::splat(f64::MIN_POSITIVE));
    Ok(draw_cells(body, &scores.iter().map(|scores| scores.dot(weights)).collect::<Vec<_>>(), count))
}

/// About `count` cells, each as likely as its entry of `shares`, and weighted to make up for that.
fn draw_cells(body: &Solid, shares: &[f64], count: usize) -> Cubature {
    // Even strides through the cells in spatial order leave no part out.
    let mut order: Vec<u32> = (0..body.cells.len() as u32).collect();
    let corners: Vec<_> = body.cells.iter().map(|cell| body.rest(cell.vertices[0] as usize)).collect();
    crate::mesh::cluster(&corners, &mut order, 4);
    let (stride, mut walked, mut cubature) = (shares.iter().sum::<f64>() / count as f64, 0.5, Cubature::default());
    for cell in order {
        let chance = (shares[cell as usize] / stride).min(1.0);
        walked += chance;
        if walked >= 1.0 {
            walked -= 1.0;
            cubature.cells.push(cell);
            cubature.weights.push(body.cells[cell as usize].volume / chance);
        }
    }
    cubature
}

/// The reduced forces of candidate cells in sample poses, and their sum over all cells.
pub(crate) struct ForceFit {
    cells: Vec<u32>,
    /// A column for each candidate, of unit length in its first `fitted` rows. The other rows only check the fit.
    forces: Mat<f32>,
    fitted: usize,
    /// The volume that a unit of each column stands for.
    volumes: Vec<f64>,
    target: Col<f64>,
}

impl ForceFit {
    /// `states` are coordinates in `basis` that runs have reached; the first `free` coordinates are not held.
    pub(crate) fn new(
        body: &Solid,
        basis: &Mat<f64>,
        free: usize,
        states: &[Vec<f64>],
        random: &mut Rng,
    ) -> Result<Self> {
        let poses = FITTED_POSES + CHECKED_POSES;
        let cells = sample_cells(body, basis, MOST_ENTRIES / (free.max(1) * poses)).cells;
        let (forces, target) = force_rows(body, (basis, free), states, poses, &cells, random)?;
        Ok(Self::from_forces(cells, forces, free * FITTED_POSES, target))
    }

    /// From the forces of a unit volume of each of the `cells`, and their `target` sum. The rows from `fitted` on check.
    pub(crate) fn from_forces(cells: Vec<u32>, mut forces: Mat<f32>, fitted: usize, target: Col<f64>) -> Self {
        let mut volumes = vec![0.0; cells.len()];
        forces.par_col_iter_mut().zip(&mut volumes).for_each(|(mut column, volume)| {
            let length = column.as_ref().subrows(0, fitted).norm_l2();
            let factor = if length.is_normal() { length.recip() } else { 0.0 };
            column *= faer::Scale(factor);
            *volume = factor.into();
        });
        Self { cells, forces, fitted, volumes, target }
    }

    /// At most `count` cells, and their relative error of force in poses that were not fitted.
    pub(crate) fn solve(&self, count: usize) -> (Cubature, f64) {
        let (candidates, count) = (self.cells.len(), count.min(self.cells.len()));
        let (forces, target) = (self.forces.subrows(0, self.fitted), self.target.subrows(0, self.fitted));
        let columns = |set: &[usize]| Mat::from_fn(self.fitted, set.len(), |i, j| f64::from(forces[(i, set[j])]));
        let mut chosen: Vec<usize> = (0..count).map(|k| (2 * k + 1) * candidates / (2 * count)).collect();
        let (mut best, mut least, mut boldness) = (Vec::new(), f64::INFINITY, 0.25);
        let mut slopes = Col::<f32>::zeros(0);
        for _ in 0..PURSUITS {
            let own = columns(&chosen);
            let weights = nnls(&(own.transpose() * &own), &(own.transpose() * target));
            let residual = target - &own * &weights;
            if residual.norm_l2() < least {
                least = residual.norm_l2();
                best = chosen.iter().copied().zip(weights.iter().copied()).filter(|entry| entry.1 > 0.0).collect();
                slopes = forces.transpose() * Col::from_fn(self.fitted, |i| residual[i] as f32);
            } else {
                boldness *= 0.5;
            }
            if best.is_empty() || count == candidates {
                break;
            }
            chosen = threshold(&best, slopes.as_ref(), count, boldness);
        }

        let mut miss = self.target.subrows(self.fitted, self.target.nrows() - self.fitted).to_owned();
        let size = miss.norm_l2().max(f64::MIN_POSITIVE);
        best.sort_unstable_by_key(|entry| self.cells[entry.0]);
        for &(j, weight) in &best {
            miss.iter_mut()
                .enumerate()
                .for_each(|(i, miss)| *miss -= weight * f64::from(self.forces[(self.fitted + i, j)]));
        }
        let (cells, weights) = best.iter().map(|&(j, weight)| (self.cells[j], weight * self.volumes[j])).unzip();
        (Cubature { cells, weights }, miss.norm_l2() / size)
    }
}

/// The reduced forces of a unit volume of each of `cells` in `count` poses about the `states`, and their sum over the
/// body. Each pose has a row for each free coordinate, and counts alike.
fn force_rows(
    body: &Solid,
    (basis, free): (&Mat<f64>, usize),
    states: &[Vec<f64>],
    count: usize,
    cells: &[u32],
    random: &mut Rng,
) -> Result<(Mat<f32>, Col<f64>)> {
    // In coordinates of unit stiffness, an error of force is the error of displacement that it causes.
    let moving = basis.subcols(0, free).to_owned();
    let (stiffnesses, axes) = eigen(&(moving.transpose() * times_stiffness(body, &moving)))?;
    let rigid = 1e-9 * stiffnesses.last().unwrap_or(&0.0).max(body.frequency_scale());
    let softest = stiffnesses.iter().copied().find(|&k| k > rigid).unwrap_or(body.frequency_scale());
    let whitening = Mat::from_fn(free, free, |i, j| axes[(i, j)] / stiffnesses[j].max(softest).sqrt());
    let whitened = moving * &whitening;

    let poses = poses(body, basis, &whitening, states, count, random);
    let totals = whitened.transpose() * gradients(body, &(basis * &poses), None);
    let sizes: Vec<f64> = totals.col_iter().map(|total| total.norm_l2()).collect();
    let scales: Vec<f64> = sizes.iter().map(|&size| if size > 0.0 { 1.0 / size } else { 0.0 }).collect();
    let rows = free * poses.ncols();

    let mut forces = Mat::<f32>::zeros(rows, cells.len());
    forces.par_col_iter_mut().zip(cells).for_each(|(column, &index)| {
        let cell = &body.cells[index as usize];
        let mut stresses = shape_matrix(body, basis.as_ref(), &[index]).transpose() * &poses;
        for (pose, scale) in scales.iter().enumerate() {
            let entries = stresses.col_as_slice_mut(pose);
            let stress = laws::energy_and_stress(&cell.material, DMat3::from_cols_slice(entries), body.dimension()).1;
            (stress * *scale).write_cols_to_slice(entries);
        }
        let own = shape_matrix(body, whitened.as_ref(), &[index]) * stresses;
        column.iter_mut().enumerate().for_each(|(i, out)| *out = own[(i % free, i / free)] as f32);
    });
    let target = Col::from_fn(rows, |i| totals[(i % free, i / free)] * scales[i / free]);
    Ok((forces, target))
}

/// The `count` largest entries after a gradient step from `weights`. The step is as long as lets new cells replace the
/// share `boldness` of the old ones.
fn threshold(weights: &[(usize, f64)], slopes: ColRef<'_, f32>, count: usize, boldness: f64) -> Vec<usize> {
    let mut kept = weights.to_vec();
    kept.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
    kept.truncate(count - ((boldness * count as f64) as usize).max(1).min(count));
    let mut chosen: Vec<usize> = kept.iter().map(|entry| entry.0).collect();
    let mut others: Vec<usize> = (0..slopes.nrows()).filter(|j| !weights.iter().any(|entry| entry.0 == *j)).collect();
    others.sort_unstable_by(|&a, &b| slopes[b].total_cmp(&slopes[a]));
    chosen.extend(others.into_iter().take(count - kept.len()));
    chosen
}

/// Coordinates to fit and to check at: the states, nudged every way so that the stiffness about them is fitted too.
fn poses(
    body: &Solid,
    basis: &Mat<f64>,
    whitening: &Mat<f64>,
    states: &[Vec<f64>],
    count: usize,
    random: &mut Rng,
) -> Mat<f64> {
    let (free, mut poses) = (whitening.nrows(), Mat::zeros(basis.ncols(), count));
    for j in (0..poses.ncols()).filter(|j| j % 6 != 0 && !states.is_empty()) {
        poses.col_as_slice_mut(j).copy_from_slice(&states[random.usize(..states.len())]);
    }
    let forces =
        whitening.transpose() * (basis.subcols(0, free).transpose() * gradients(body, &(basis * &poses), None));
    // The length, in coordinates of unit stiffness, of a strain of 1e-5.
    let faint = 1e-5 * (body.mean_young() * body.mesh.volume()).sqrt();
    for j in 0..poses.ncols() {
        let length = (0.2 * random.f64() * forces.col(j).norm_l2()).max(faint);
        let nudge = Col::from_fn(free, |_| spread(random));
        let mut pose = poses.col_mut(j).subrows_mut(0, free);
        pose += whitening * &nudge * faer::Scale(length / nudge.norm_l2().max(f64::MIN_POSITIVE));
    }
    poses
}
