//! The inverse Hessian of all but contact: that of an old factor, with the updates of BFGS since.

use bytemuck::cast_slice;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use glam::DVec3;

use crate::solver::cpu::{Condensable, Load, add_scaled, dot};

/// A secant with less than this share of the curvature that was expected is left out.
const LEAST_CURVATURE: f64 = 1e-2;

/// `H = K⁻¹ + Σ (s pᵀ + p sᵀ)`
#[derive(Default)]
pub(super) struct Inverse {
    /// The step `s` and its partner `p`.
    updates: Vec<[Vec<f64>; 2]>,
}

/// A step `s`, the change `y` of the gradient along it, and `H y`.
pub(super) struct Secant {
    pub(super) step: Vec<f64>,
    pub(super) change: Vec<f64>,
    pub(super) response: Vec<f64>,
    /// `sᵀ H⁻¹ s`
    pub(super) expected_curvature: f64,
}

impl Inverse {
    pub(super) fn clear(&mut self) {
        self.updates.clear();
    }

    /// `H load`
    pub(super) fn times(&self, energy: &mut impl Condensable, load: &[f64]) -> Vec<f64> {
        let mut response = load.to_vec();
        energy.solve_smooth(&mut response);
        for update in &self.updates {
            add_update(update, load, &mut response);
        }
        response
    }

    /// Makes `H y = s`, and keeps `response` at `H load`.
    pub(super) fn update(&mut self, secant: Secant, load: &[f64], response: &mut [f64]) {
        let curvature = dot(&secant.step, &secant.change);
        if curvature > LEAST_CURVATURE * secant.expected_curvature.abs() {
            let along = 0.5 * (1.0 + dot(&secant.change, &secant.response) / curvature);
            let partner = secant.step.iter().zip(&secant.response).map(|(s, z)| (along * s - z) / curvature).collect();
            let update = [secant.step, partner];
            add_update(&update, load, response);
            self.updates.push(update);
        }
    }

    /// `Jᵀ H J`, where the columns of `J` are the load cases.
    pub(super) fn compliance(&self, energy: &mut impl Condensable, loads: &[Load], cases: usize) -> Mat<f64> {
        let mut compliance = Mat::zeros(cases, cases);
        energy.add_compliance(loads, &mut compliance);

        let mut works = Mat::<f64>::zeros(cases, 2 * self.updates.len());
        for (j, field) in self.updates.iter().flatten().enumerate() {
            let motions: &[DVec3] = cast_slice(field);
            for load in loads {
                works[(load.case, j)] += load.force.dot(motions[load.vertex]);
            }
        }
        let swapped = Mat::from_fn(cases, works.ncols(), |case, j| works[(case, j ^ 1)]);
        matmul(&mut compliance, Accum::Add, &works, swapped.transpose(), 1.0, Par::Seq);
        compliance
    }
}

fn add_update([step, partner]: &[Vec<f64>; 2], load: &[f64], response: &mut [f64]) {
    add_scaled(response, dot(partner, load), step);
    add_scaled(response, dot(step, load), partner);
}
