//! The nonlinear part of the decoder: what it adds to the seeds.

use faer::Mat;
use glam::{DMat3, DVec3};
use rayon::prelude::*;

#[cfg(browser)]
use crate::chunks::Chunks;
use crate::nn::Network;
use crate::world::Solid;

#[derive(Clone, Debug)]
pub(super) enum Decoder {
    /// No network was worth having.
    Linear,
    /// A network from the latent numbers to the coordinates of further principal components. Those `fields` are in the
    /// world's axes at rest. They come from real motions, so an error of the network strains the body little.
    Components { fields: Mat<f64>, network: Network },
    /// The paper's: a network from a point and the latent numbers to its displacement, in the mesh's own axes.
    Pointwise(Network),
}

impl Decoder {
    /// As a model's metadata has it.
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Linear => "linear",
            Self::Components { .. } => "components",
            Self::Pointwise(_) => "pointwise",
        }
    }

    pub(super) fn network(&self) -> Option<&Network> {
        match self {
            Self::Linear => None,
            Self::Components { network, .. } | Self::Pointwise(network) => Some(network),
        }
    }

    /// The displacement of each of the body's `points`, with three rows for each.
    pub(super) fn field(&self, body: &Solid, points: &[DVec3], latent: &[f64]) -> Mat<f64> {
        match self {
            Self::Linear => Mat::zeros(3 * points.len(), 1),
            Self::Components { fields, network } => fields * network.forward(latent).output().as_mat(),
            Self::Pointwise(network) => {
                let batch = network.forward_all(inputs(points, latent).as_ref());
                let in_world = |v: usize| body.rotation * DVec3::from_slice(batch.outputs().col_as_slice(v));
                crate::reduce::fields(body, 1, |_, v| in_world(v))
            }
        }
    }

    /// Its derivative by the latent numbers, which is zero where the body is not free.
    pub(super) fn jacobian(&self, body: &Solid, points: &[DVec3], latent: &[f64]) -> Mat<f64> {
        let size = latent.len();
        match self {
            Self::Linear => Mat::zeros(3 * points.len(), size),
            Self::Components { fields, network } => {
                fields * network.push(&network.forward(latent), Mat::identity(size, size))
            }
            Self::Pointwise(network) => pointwise_jacobian(network, body, points, latent),
        }
    }
}

fn inputs(points: &[DVec3], latent: &[f64]) -> Mat<f64> {
    Mat::from_fn(3 + latent.len(), points.len(), |i, j| if i < 3 { points[j][i] } else { latent[i - 3] })
}

fn pointwise_jacobian(network: &Network, body: &Solid, points: &[DVec3], latent: &[f64]) -> Mat<f64> {
    /// Runs that fit the cache.
    const RUN: usize = 128;
    let to_world = DMat3::from_quat(body.rotation);
    let mut jacobian = Mat::zeros(3 * points.len(), latent.len());
    jacobian.par_row_chunks_mut(3 * RUN).zip(points.par_chunks(RUN)).enumerate().for_each(
        |(run, (mut rows, points))| {
            let batch = network.forward_all(inputs(points, latent).as_ref());
            let slopes: Vec<_> = (0..body.dimension()).map(|axis| network.slopes_all(&batch, axis)).collect();
            for j in (0..points.len()).filter(|j| body.free[RUN * run + j]) {
                for k in 0..latent.len() {
                    let slope = [0, 1, 2].map(|axis| slopes.get(axis).map_or(0.0, |of_axis| of_axis[(3 + k, j)]));
                    (rows[(3 * j, k)], rows[(3 * j + 1, k)], rows[(3 * j + 2, k)]) =
                        (to_world * DVec3::from(slope)).into();
                }
            }
        },
    );
    jacobian
}
