//! Groups of cells whose weights are alike, so that they turn about as one.

use faer::Mat;

use super::Region;
use super::weights::Weights;
use crate::world::Solid;

pub(super) const MOST_CLUSTERS: usize = 48;
/// A small piece has one cluster for so many cells.
const LEAST_CELLS: usize = 8;

/// Cells, by their places in the region, and where to cut them in two.
struct Cluster {
    cells: Vec<usize>,
    /// The feature that varies most, its mean, and the sum of its squared deviations.
    feature: usize,
    mean: f64,
    spread: f64,
}

/// The cluster of each of the region's cells. The one that varies most is cut in two, until there are enough.
pub(super) fn find(body: &Solid, region: &Region, weights: &Weights) -> Vec<u32> {
    // A soft mode moves more, and so counts more.
    let features = Mat::from_fn(region.cells.len(), weights.compliances.len(), |cell, mode| {
        let corners = region.cells[cell].places[..4].iter().flatten();
        corners.map(|&corner| weights.values[(corner as usize, mode)]).sum::<f64>() * weights.compliances[mode].sqrt()
    });
    let volumes: Vec<f64> = region.cells.iter().map(|cell| body.cells[cell.index as usize].volume).collect();

    let mut clusters = vec![Cluster::new((0..volumes.len()).collect(), &features, &volumes)];
    for _ in 1..(volumes.len() / LEAST_CELLS).min(MOST_CLUSTERS) {
        let widest = (0..clusters.len()).max_by(|&a, &b| clusters[a].spread.total_cmp(&clusters[b].spread));
        let Cluster { cells, feature, mean, .. } = clusters.swap_remove(widest.unwrap_or_default());
        let halves: (Vec<_>, Vec<_>) = cells.into_iter().partition(|&cell| features[(cell, feature)] < mean);
        let halves = [halves.0, halves.1].into_iter().filter(|half| !half.is_empty());
        clusters.extend(halves.map(|half| Cluster::new(half, &features, &volumes)));
    }

    let mut homes = vec![0; volumes.len()];
    for (index, cluster) in (0..).zip(&clusters) {
        for &cell in &cluster.cells {
            homes[cell] = index;
        }
    }
    homes
}

impl Cluster {
    fn new(cells: Vec<usize>, features: &Mat<f64>, volumes: &[f64]) -> Self {
        let mut cluster = Self { cells, feature: 0, mean: 0.0, spread: 0.0 };
        let volume: f64 = cluster.cells.iter().map(|&cell| volumes[cell]).sum();
        for feature in 0..features.ncols() {
            let values = || cluster.cells.iter().map(|&cell| (volumes[cell], features[(cell, feature)]));
            let mean = values().map(|(volume, value)| volume * value).sum::<f64>() / volume;
            let spread = values().map(|(volume, value)| volume * (value - mean).powi(2)).sum();
            if spread > cluster.spread {
                cluster = Self { feature, mean, spread, ..cluster };
            }
        }
        cluster
    }
}
