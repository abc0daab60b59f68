//! Principal components of fields.

use faer::{Mat, Scale};

use super::elasticity::times_stiffness;
use super::{eigen, times_mass};
use crate::Result;
use crate::world::Solid;

/// Up to `count` fields that best span `snapshots`, the most important first.
///
/// The norm counts strain energy as well as mass. By mass alone, the small corrections that keep a bent body from
/// straining would come last, and a basis without them is too stiff.
pub(crate) fn principal_components(body: &Solid, snapshots: &Mat<f64>, count: usize) -> Result<Mat<f64>> {
    Ok(Components::new(body, snapshots, count, 1.0)?.fields)
}

/// Principal components that are orthonormal in the norm `xᵀ (a M + b K) x`.
pub(crate) struct Components {
    pub(crate) fields: Mat<f64>,
    /// `a` and `b`.
    weights: [f64; 2],
}

impl Components {
    /// Over all `snapshots`, strain energy counts `strain` times as much as mass.
    pub(crate) fn new(body: &Solid, snapshots: &Mat<f64>, count: usize, strain: f64) -> Result<Self> {
        let mass = snapshots.transpose() * times_mass(body, snapshots.as_ref());
        let energy = snapshots.transpose() * times_stiffness(body, snapshots);
        let unit = |gram: &Mat<f64>| 1.0 / gram.diagonal().column_vector().sum().max(1e-200);
        let weights = [unit(&mass), strain * unit(&energy)];
        let (values, vectors) = eigen(&(Scale(weights[0]) * mass + Scale(weights[1]) * energy))?;
        // Snapshots are single precision, so weaker components are their rounding.
        let strong: Vec<usize> = (0..values.len()).rev().take(count).filter(|&k| values[k] > 1e-10).collect();
        let shares =
            Mat::from_fn(values.len(), strong.len(), |i, j| vectors[(i, strong[j])] / values[strong[j]].sqrt());
        Ok(Self { fields: snapshots * shares, weights })
    }

    /// With fields of zeros, up to a whole number of fours.
    pub(crate) fn padded(mut self) -> Self {
        self.fields.resize_with(self.fields.nrows(), self.fields.ncols().next_multiple_of(4).max(4), |_, _| 0.0);
        self
    }

    /// The fields whose products with any field give its nearest coordinates.
    pub(crate) fn duals(&self, body: &Solid) -> Mat<f64> {
        Scale(self.weights[0]) * times_mass(body, self.fields.as_ref())
            + Scale(self.weights[1]) * times_stiffness(body, &self.fields)
    }
}

/// A matrix `W` with `Wᵀ G W = I`, which leaves out the directions in which the Gram matrix `G` is singular.
pub(crate) fn inverse_root(gram: &Mat<f64>) -> Result<Mat<f64>> {
    let size = gram.nrows();
    let scales: Vec<f64> =
        (0..size).map(|i| if gram[(i, i)] > 0.0 { gram[(i, i)].sqrt().recip() } else { 0.0 }).collect();
    let (values, vectors) = eigen(&Mat::from_fn(size, size, |i, j| scales[i] * gram[(i, j)] * scales[j]))?;
    let kept: Vec<usize> = (0..size).filter(|&k| values[k] > 1e-13 * size as f64).collect();
    Ok(Mat::from_fn(size, kept.len(), |i, j| scales[i] * vectors[(i, kept[j])] / values[kept[j]].sqrt()))
}
