//! Makes the linear body as stiff as its material is at its present strain.
//!
//! The linear displacements have their rotations apart from their strain `ε`, so `I + ε` is the stretch of each cell. A
//! step is loaded with what Hooke's law gives there, less what the cell's own law does.

use glam::{DMat3, DVec3};

use crate::physics::{Elastic, Law, double_dot, laws};
use crate::solver::cpu::summed_forces;
use crate::world::{Cell, Solid};

/// The load lags by a step, which is stable while the law is less than twice as stiff as Hooke's. So a larger strain
/// counts as this one, or in a nearly incompressible material as `MOST_STRAIN_OF_SHEAR √(μ/λ)`.
pub(super) const MOST_STRAIN: f64 = 0.35;
pub(super) const MOST_STRAIN_OF_SHEAR: f64 = 0.7;

/// The load on each vertex, at the `linear` displacements.
pub(super) fn loads(body: &Solid, linear: &[DVec3]) -> Vec<DVec3> {
    summed_forces(&body.cells, body.masses.len(), |_, cell: &Cell| {
        let differs = !matches!(cell.material.law, Law::Linear | Law::Corotational);
        differs.then(|| cell.volume * excess_stress(&cell.material, cell.gradient(|v| linear[v]), body.dimension()))
    })
}

#[inline(always)]
fn excess_stress(material: &Elastic, gradient: DMat3, dimension: usize) -> DMat3 {
    let most = MOST_STRAIN.min(MOST_STRAIN_OF_SHEAR * (material.mu / material.lambda.abs()).sqrt());
    let strain = 0.5 * (gradient + gradient.transpose());
    let strain = strain * (most / double_dot(strain, strain).sqrt().max(most));
    let stress_by = |law: Law| laws::energy_and_stress(&Elastic { law, ..*material }, strain, dimension).1;
    stress_by(Law::Linear) - stress_by(material.law)
}
