//! The lowest solutions of `L w = λ M w`, where `L` is the Laplacian weighted by the modulus.
//!
//! They are zero at pins, and nearly constant across whatever is stiff, be it a hard region or a sliver.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Llt;
use faer::sparse::{SparseColMat, Triplet};
use faer::{Col, Mat, Side};
use glam::DVec3;

use super::Region;
use crate::reduce::pca::inverse_root;
use crate::reduce::{eigen, side_by_side, spread};
use crate::world::{Anchor, Solid};
use crate::{Error, Result};

/// Of subspace iteration. Any smooth weights will do, so they need not have converged.
const ITERATIONS: usize = 8;
const SPARE_VECTORS: usize = 8;
/// The mass that keeps `L` definite for a loose body, as a share of [`Solid::frequency_scale`].
const SHIFT: f64 = 0.1;
/// The movable pins that get a weight of their own.
const MOST_PINS: usize = 4;

pub(super) struct Weights {
    /// A row for each vertex of the region, and a column for each weight. A tiny region has fewer than were asked for.
    pub(super) values: Mat<f64>,
    /// `1 / λ` of the first ones, which are the eigenmodes.
    pub(super) compliances: Vec<f64>,
}

pub(super) fn find(body: &Solid, region: &Region, count: usize) -> Result<Weights> {
    let masses = region.masses(body);
    let factor = factor(body, region)?;

    // With Y = A⁻¹ M X, the matrix Yᵀ A Y is Yᵀ M X. Its inverse root leaves one ordinary eigenproblem.
    let mut random = fastrand::Rng::with_seed(1);
    let mut modes = Mat::from_fn(masses.nrows(), count + SPARE_VECTORS, |_, _| spread(&mut random));
    let mut compliances = Vec::new();
    for _ in 0..ITERATIONS {
        let forces = masses.as_diagonal() * &modes;
        let images = factor.solve(&forces);
        let images = &images * inverse_root(&(images.transpose() * forces))?;
        let (rising, rotation) = eigen(&(images.transpose() * (masses.as_diagonal() * &images)))?;
        compliances = rising.into_iter().rev().take_while(|&compliance| compliance > 0.0).collect();
        let scales: Col<f64> = compliances.iter().map(|compliance| compliance.sqrt().recip()).collect();
        modes = images * (rotation.reverse_cols().subcols(0, compliances.len()) * scales.as_diagonal());
    }

    // A movable pin gets the weight by which the body follows it.
    let pins = body.anchors.iter().filter(|anchor| anchor.is_movable_pin());
    let pulls: Vec<_> = pins.map(|pin| pull_of(body, region, pin)).filter(|pull| pull.norm_max() > 0.0).collect();
    let following: Vec<_> = pulls.iter().take(MOST_PINS).map(|pull| factor.solve(pull)).collect();

    // An even weight lets the body turn rigidly about a pin that is a point or a line, which no smooth weight does.
    let is_pinned = region.cells.iter().any(|cell| cell.places.contains(&None));
    let even = Mat::ones(masses.nrows(), is_pinned.into());

    compliances.truncate(count - following.len() - even.ncols());
    let mut blocks = vec![modes.subcols(0, compliances.len()), even.as_ref()];
    blocks.extend(following.iter().map(Mat::as_ref));
    Ok(Weights { values: side_by_side(&blocks), compliances })
}

/// Of `A = L + shift M`.
pub(super) fn factor(body: &Solid, region: &Region) -> Result<Llt<usize, f64>> {
    let masses = region.masses(body);
    let shift = SHIFT * body.frequency_scale();
    let mut entries: Vec<_> = masses.iter().enumerate().map(|(i, mass)| Triplet::new(i, i, shift * mass)).collect();
    for local in &region.cells {
        let corners = local.free_nodes(body);
        for (row, row_gradient) in corners.clone() {
            for (column, gradient) in corners.clone().filter(|&(column, _)| column <= row) {
                entries.push(Triplet::new(row, column, local.stiffness * row_gradient.dot(gradient)));
            }
        }
    }
    let matrix = SparseColMat::try_new_from_triplets(masses.nrows(), masses.nrows(), &entries).ok();
    let factor = matrix.and_then(|matrix| matrix.sp_cholesky(Side::Lower).ok());
    factor.ok_or_else(|| Error::Solve(format!("{}: its stiffness at rest is not definite", body.name)))
}

/// The load on the free vertices when the scalar is 1 at the `pin`.
fn pull_of(body: &Solid, region: &Region, pin: &Anchor) -> Mat<f64> {
    let mut is_pinned = vec![false; body.masses.len()];
    for &vertex in &pin.vertices {
        is_pinned[vertex as usize] = true;
    }
    let mut pull = Mat::zeros(region.vertices.len(), 1);
    for local in &region.cells {
        let cell = &body.cells[local.index as usize];
        let pinned = cell.nodes().filter(|&(vertex, _)| is_pinned[vertex as usize]);
        let slope: DVec3 = pinned.map(|(_, gradient)| gradient).sum();
        for (row, gradient) in local.free_nodes(body) {
            pull[(row, 0)] -= local.stiffness * gradient.dot(slope);
        }
    }
    pull
}
