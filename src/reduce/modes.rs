//! Vibration modes at rest, and their derivatives (Barbič and James 2005).

use faer::Mat;

use super::elasticity::second_order_forces;
use super::{Elasticity, eigen, spread, times_mass};
use crate::Result;

/// The lowest solutions of `K φ = ω² M φ`.
pub(crate) struct Modes {
    /// `ω²`, rising; about zero for a rigid motion.
    pub(crate) eigenvalues: Vec<f64>,
    /// Of unit length in the mass norm.
    pub(crate) shapes: Mat<f64>,
}

impl Modes {
    /// Finds `count` modes, or all if the body has fewer, by subspace iteration.
    pub(crate) fn new(elasticity: &mut Elasticity, count: usize) -> Result<Self> {
        Self::within(elasticity, count, 1e-7)
    }

    /// The same to about two digits.
    pub(super) fn roughly(elasticity: &mut Elasticity, count: usize) -> Result<Self> {
        Self::within(elasticity, count, 1e-2)
    }

    /// Ends once no `ω²` changes by more than the share `tolerance`.
    fn within(elasticity: &mut Elasticity, count: usize, tolerance: f64) -> Result<Self> {
        let body = elasticity.body.clone();
        let mut random = fastrand::Rng::with_seed(1);
        let mut shapes = Mat::from_fn(3 * body.masses.len(), 2 * count + 8, |_, _| spread(&mut random));
        let mut eigenvalues: Vec<f64> = Vec::new();
        for _ in 0..100 {
            // With Y = A⁻¹ M X, the matrix Yᵀ A Y is Yᵀ M X. Its inverse root leaves one ordinary eigenproblem.
            let forces = times_mass(&body, shapes.as_ref());
            let images = elasticity.solve(forces.clone());
            let whitening = super::pca::inverse_root(&(images.transpose() * forces))?;
            let images = images * whitening;
            let (inverses, rotation) = eigen(&(images.transpose() * times_mass(&body, images.as_ref())))?;
            let order: Vec<usize> = (0..inverses.len()).rev().filter(|&k| inverses[k] > 0.0).collect();
            let unit =
                Mat::from_fn(inverses.len(), order.len(), |i, j| rotation[(i, order[j])] / inverses[order[j]].sqrt());
            shapes = images * unit;
            let found: Vec<f64> = order.iter().take(count).map(|&k| 1.0 / inverses[k] - elasticity.shift).collect();
            let close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * a.abs() + 1e-3 * elasticity.shift;
            let converged = found.len() == eigenvalues.len() && found.iter().zip(&eigenvalues).all(close);
            eigenvalues = found;
            if converged {
                break;
            }
        }
        Ok(Self { shapes: shapes.subcols(0, eigenvalues.len()).to_owned(), eigenvalues })
    }

    /// In Hz.
    pub(crate) fn frequencies(&self) -> Vec<f64> {
        self.eigenvalues.iter().map(|value| value.max(0.0).sqrt() / std::f64::consts::TAU).collect()
    }

    /// For each pair `(i, j)` the field `−K⁻¹ (∂K/∂φⱼ) φᵢ`.
    pub(crate) fn derivatives(&self, elasticity: &mut Elasticity, pairs: &[(usize, usize)]) -> Mat<f64> {
        let body = elasticity.body.clone();
        let mut forces = second_order_forces(&body, &self.shapes, pairs);

        // A rigid motion has no static response, so the force along it is left out.
        let rigid = self.shapes.subcols(0, self.eigenvalues.partition_point(|&value| value < elasticity.shift * 0.01));
        forces -= times_mass(&body, (rigid * (rigid.transpose() * &forces)).as_ref());
        elasticity.solve(forces)
    }
}
