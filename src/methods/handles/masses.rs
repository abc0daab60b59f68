//! The masses on the vertices of a cubature, which stand for those of the whole body.

use faer::linalg::solvers::Solve;
use faer::{Col, ColRef, Mat, Side};
use glam::DVec3;
use rayon::prelude::*;

use super::rig::Rig;
use crate::Result;
use crate::reduce::inverse_root;
use crate::solver::Cubature;
use crate::world::Solid;

/// The steps that are tried, and the damping of the first, as a share of the mean diagonal.
const ATTEMPTS: usize = 16;
const FIRST_DAMPING: f64 = 0.1;
/// The fit ends at this error of each entry of a mass matrix that should be the identity.
const TOLERANCE: f64 = 1e-4;

/// Adds up to `count` cells with no weight, each where the body is furthest from any node. The cells that carry forces
/// gather where it strains, and would leave the end of a limb with no mass.
pub(super) fn add_mass_cells(body: &Solid, cubature: &mut Cubature, count: usize) {
    let centres: Vec<DVec3> = (0..body.cells.len()).map(|cell| body.cell_centre(cell)).collect();
    let nearest = |centre: &DVec3| {
        cubature.cells.iter().map(|&cell| centre.distance(centres[cell as usize])).fold(f64::MAX, f64::min)
    };
    let mut distances: Vec<f64> = centres.par_iter().map(nearest).collect();
    for _ in 0..count {
        let uncovered = (0..centres.len()).filter(|&cell| distances[cell] > 0.0);
        let Some(furthest) = uncovered.max_by(|&a, &b| distances[a].total_cmp(&distances[b])) else { return };
        cubature.cells.push(furthest as u32);
        cubature.weights.push(0.0);
        for (distance, centre) in distances.iter_mut().zip(&centres) {
            *distance = distance.min(centre.distance(centres[furthest]));
        }
    }
}

/// Each vertex gives its mass to the nearest of the `nodes`. Those are then scaled until they give `WᵀMW`, or come as near
/// to it as positive masses can.
pub(super) fn node_masses(body: &Solid, rig: &Rig, nodes: &[u32]) -> Result<Vec<f64>> {
    let nearest = |v: usize| {
        (0..nodes.len()).min_by_key(|&i| body.rest(nodes[i] as usize).distance_squared(body.rest(v)).to_bits())
    };
    let owners: Vec<_> = (0..body.masses.len()).into_par_iter().map(nearest).collect();
    let mut masses = Col::<f64>::zeros(nodes.len());
    owners.iter().zip(&body.masses).for_each(|(owner, mass)| masses[owner.unwrap_or(0)] += mass);

    // In weights that are orthonormal in the mass, every motion counts alike.
    let weights = &rig.weights.values;
    let whitening = inverse_root(&(weights * ColRef::from_slice(&body.masses).as_diagonal() * weights.transpose()))?;
    let whitened =
        whitening.transpose() * Mat::from_fn(weights.nrows(), nodes.len(), |h, i| weights[(h, nodes[i] as usize)]);
    let pairs: Vec<[usize; 2]> = (0..whitened.nrows()).flat_map(|a| (0..=a).map(move |b| [a, b])).collect();
    let products =
        Mat::from_fn(pairs.len(), nodes.len(), |k, i| whitened[(pairs[k][0], i)] * whitened[(pairs[k][1], i)]);
    let identity = Col::from_fn(pairs.len(), |k| f64::from(pairs[k][0] == pairs[k][1]));

    // Levenberg and Marquardt's method on the logarithms, which keeps every mass positive.
    let mut residual = &identity - &products * &masses;
    let mut damping = FIRST_DAMPING;
    for _ in 0..ATTEMPTS {
        if residual.norm_max() < TOLERANCE {
            break;
        }
        let mut gram = &products * masses.as_diagonal() * products.transpose();
        let ridge = damping * gram.diagonal().column_vector().sum() / pairs.len() as f64;
        gram.diagonal_mut().column_vector_mut().iter_mut().for_each(|entry| *entry += ridge);
        let Ok(factor) = gram.llt(Side::Lower) else { break };
        let changes = products.transpose() * factor.solve(&residual);

        let tried = Col::from_fn(nodes.len(), |i| masses[i] * changes[i].clamp(-1.0, 1.0).exp());
        let tried_residual = &identity - &products * &tried;
        if tried_residual.norm_l2() < residual.norm_l2() {
            masses = tried;
            residual = tried_residual;
            damping /= 3.0;
        } else {
            damping *= 8.0;
        }
    }
    log::debug!("{} masses: error {:.4}", nodes.len(), residual.norm_l2() / identity.norm_l2());
    Ok(masses.iter().copied().collect())
}
