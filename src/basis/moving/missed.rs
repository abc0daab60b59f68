//! The elastic forces that a sample of the cells misses.
//!
//! They are found once a step, where it begins, and loaded on the body. The solver's forces are then exact there, and
//! only their change comes from the sample. That is stable while the sample has at least half of the true stiffness.
//! Taking them at the guess would need three quarters.

use glam::{DMat3, DVec3};

use crate::physics::{Elastic, Law, laws};
use crate::solver::Cubature;
use crate::solver::cpu::summed_forces;
use crate::world::{Cell, Solid};

/// Nothing keeps a cell outside the sample from inverting. Below this `J`, a neo-Hookean one takes the stable law.
pub(crate) const LEAST_VOLUME: f64 = 0.1;

/// The volume of each cell, less its weight in `sample`.
pub(super) fn missed_volumes(body: &Solid, sample: &Cubature) -> Vec<f64> {
    let mut volumes: Vec<f64> = body.cells.iter().map(|cell| cell.volume).collect();
    for (&cell, weight) in sample.cells.iter().zip(&sample.weights) {
        volumes[cell as usize] -= weight;
    }
    volumes
}

/// The gradient of the energy in those `volumes`, at a `deformation`.
pub(super) fn missed_gradient(body: &Solid, volumes: &[f64], deformation: &[DVec3]) -> Vec<DVec3> {
    summed_forces(&body.cells, body.masses.len(), |index, cell: &Cell| {
        let gradient = cell.gradient(|v| deformation[v]);
        let is_crushed =
            cell.material.law == Law::NeoHookean && (gradient + DMat3::IDENTITY).determinant() < LEAST_VOLUME;
        let material = if is_crushed { Elastic { law: Law::StableNeoHookean, ..cell.material } } else { cell.material };
        Some(volumes[index] * laws::energy_and_stress(&material, gradient, body.dimension()).1)
    })
}
