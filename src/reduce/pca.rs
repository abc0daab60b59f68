//! Principal components of fields.

use faer::Mat;

use super::elasticity::times_stiffness;
use super::{eigen, times_mass};
use crate::Result;
use crate::world::Solid;

/// Up to `count` fields that best span `snapshots`, the most important first.
///
/// The norm counts strain energy as well as mass. By mass alone, the small corrections that keep a bent body from
/// straining would come last, and a basis without them is too stiff.
pub(crate) fn principal_components(body: &Solid, snapshots: &Mat<f64>, count: usize) -> Result<Mat<f64>> {
    let mass = snapshots.transpose() * times_mass(body, snapshots.as_ref());
    let energy = snapshots.transpose() * times_stiffness(body, snapshots);
    let unit = |gram: Mat<f64>| faer::Scale(1.0 / gram.diagonal().column_vector().sum().max(f64::MIN_POSITIVE)) * gram;
    let (values, vectors) = eigen(&(unit(mass) + unit(energy)))?;
    // Snapshots are single precision, so weaker components are their rounding.
    let strong: Vec<usize> = (0..values.len()).rev().take(count).filter(|&k| values[k] > 1e-10).collect();
    Ok(snapshots * Mat::from_fn(values.len(), strong.len(), |i, j| vectors[(i, strong[j])]))
}

/// A matrix `W` with `Wᵀ G W = I`, which leaves out the directions in which the Gram matrix `G` is singular.
pub(super) fn inverse_root(gram: &Mat<f64>) -> Result<Mat<f64>> {
    let size = gram.nrows();
    let scales: Vec<f64> =
        (0..size).map(|i| if gram[(i, i)] > 0.0 { gram[(i, i)].sqrt().recip() } else { 0.0 }).collect();
    let (values, vectors) = eigen(&Mat::from_fn(size, size, |i, j| scales[i] * gram[(i, j)] * scales[j]))?;
    let kept: Vec<usize> = (0..size).filter(|&k| values[k] > 1e-13 * size as f64).collect();
    Ok(Mat::from_fn(size, kept.len(), |i, j| scales[i] * vectors[(i, kept[j])] / values[kept[j]].sqrt()))
}
