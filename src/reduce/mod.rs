//! Offline tools that methods share: varied runs, modes, PCA and cubature.
//!
//! A field over a body is a column with three rows for each vertex.

mod basis;
mod bench;
mod character;
mod company;
mod cubature;
mod elasticity;
mod fit;

mod geodesics;
mod job;
mod locking;
mod modal;
mod modes;
mod nnls;
mod pads;
mod pca;
mod poker;
mod restraint;
mod runs;
mod skinning;
mod variation;

pub(crate) use basis::{
    Frame, diagonalized, load_cubature, load_subspace, orthonormal, store_cubature, store_subspace,
};
pub(crate) use bench::{Bench, outward_normal};
pub(crate) use company::problem_in_company;
pub(crate) use cubature::{ForceFit, sample_by_leverage, sample_cells};
pub(crate) use elasticity::{Elasticity, elastic_gradient, second_order_forces, times_stiffness};
pub(crate) use fit::{CHECKS, fit_subspace};

pub(crate) use geodesics::Geodesics;
pub use job::Progress;
pub(crate) use job::{Job, Learned};
pub(crate) use locking::stiffness_factor;
pub(crate) use modal::modal_fields;
pub(crate) use modes::Modes;
pub(crate) use pads::PadLayout;
pub(crate) use pca::{Components, inverse_root, principal_components};
pub(crate) use poker::{Poker, poked_everywhere, within_reach};
pub(crate) use restraint::Restraint;
pub(crate) use runs::{Run, sample_run};
pub(crate) use skinning::{find_skinning, load_skinning};
pub(crate) use variation::{random_direction, vary};

use faer::{Mat, MatRef};
use glam::DVec3;

use crate::world::Solid;
use crate::{Error, Result};

/// A field as one vector for each vertex.
pub(crate) fn vectors(fields: &Mat<f64>, column: usize) -> &[DVec3] {
    bytemuck::cast_slice(fields.col_as_slice(column))
}

/// `count` fields, from the vector of each at each vertex.
pub(crate) fn fields(body: &Solid, count: usize, vector: impl Fn(usize, usize) -> DVec3) -> Mat<f64> {
    let mut fields = Mat::zeros(3 * body.masses.len(), count);
    for j in 0..count {
        let column: &mut [DVec3] = bytemuck::cast_slice_mut(fields.col_as_slice_mut(j));
        column.iter_mut().enumerate().for_each(|(v, out)| *out = vector(j, v));
    }
    fields
}

/// The columns of all `blocks`, in order.
pub(crate) fn side_by_side(blocks: &[MatRef<'_, f64>]) -> Mat<f64> {
    let columns: Vec<_> = blocks.iter().flat_map(|block| block.col_iter()).collect();
    Mat::from_fn(blocks.first().map_or(0, |block| block.nrows()), columns.len(), |i, j| columns[j][i])
}

/// `M x`
pub(crate) fn times_mass(body: &Solid, x: MatRef<'_, f64>) -> Mat<f64> {
    let masses: faer::Col<f64> = body.masses.iter().flat_map(|&mass| [mass; 3]).collect();
    masses.as_diagonal() * x
}

/// Rising eigenvalues and their vectors, of a symmetric matrix.
fn eigen(matrix: &Mat<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    if matrix.nrows() == 0 {
        return Ok((Vec::new(), Mat::new()));
    }
    let found = matrix.self_adjoint_eigen(faer::Side::Lower);
    let found = found.map_err(|_| Error::Solve("an eigenvalue problem of the training is not finite".into()))?;
    Ok((found.S().column_vector().iter().copied().collect(), found.U().to_owned()))
}

/// A number from −1 to 1.
pub(crate) fn spread(random: &mut fastrand::Rng) -> f64 {
    2.0 * random.f64() - 1.0
}

#[cfg(test)]
mod tests;
