//! From the weights of a region to the fields that a solver takes, and their integrals.

use faer::Mat;
use faer::linalg::solvers::Solve;
use glam::DVec3;
use rayon::prelude::*;

use super::{Region, RegionCell, weights};
use crate::Result;
#[cfg(browser)]
use crate::chunks::Chunks;
use crate::reduce::pca::inverse_root;
use crate::solver::Problem;
use crate::solver::cpu::add_scaled;
use crate::solver::skinning::{FIELDS, Piece, SAMPLES, pairs};
use crate::world::Solid;

/// Cells whose gradients are held in memory at once.
const CELLS_PER_PRODUCT: usize = 512;

/// A sliver is this slender, and has less than this share of the mean cell's volume.
const SLIVER_SLENDERNESS: f64 = 200.0;
const SLIVER_VOLUME: f64 = 0.05;

/// `weights` has a row for each of the region's vertices, and `homes` has the cluster of each of the body's cells.
pub(super) fn piece(problem: &Problem, region: &Region, weights: &Mat<f64>, homes: &[u32]) -> Result<Piece> {
    let body = &problem.body;
    let masses = region.masses(body);
    let home = |cell: &RegionCell| homes[cell.index as usize];
    let mut cells = region.cells.clone();
    cells.sort_by_key(home);
    let clusters: Vec<_> = cells.chunk_by(|a, b| home(a) == home(b)).collect();

    // Each weight times each coordinate, and times one.
    let dimension = body.dimension();
    let position = |place: usize| body.rest(region.vertices[place] as usize);
    let middle = (0..masses.nrows()).map(position).sum::<DVec3>() / masses.nrows() as f64;
    let mut products = Mat::from_fn((dimension + 1) * weights.ncols(), masses.nrows(), |product, place| {
        let axis = product % (dimension + 1);
        weights[(place, product / (dimension + 1))]
            * if axis < dimension { (position(place) - middle)[axis] } else { 1.0 }
    });
    relax_slivers(body, region, &mut products)?;
    let size = products.nrows();
    let inertia = &products * masses.as_diagonal() * products.transpose();
    let moments: Vec<_> = clusters.par_iter().map(|cells| moments_of(body, &products, cells)).collect();

    // They nearly depend on each other, which single precision could not bear. So make them orthonormal in energy.
    let mut laplacian = Mat::<f64>::zeros(size, size);
    for moments in &moments {
        for axis in 0..3 {
            laplacian += moments.submatrix(axis * size, axis * size, size, size);
        }
    }
    let mass_weight = problem.usual_scheme.inertia + 1e-3 * body.frequency_scale();
    let mut mixing = inverse_root(&(&inertia * mass_weight + &laplacian))?;
    mixing.resize_with(size, FIELDS, |_, _| 0.0);

    let mut stored = Mat::zeros(pairs().count(), 9 * clusters.len());
    stored.par_col_iter_mut().enumerate().for_each(|(index, column)| {
        let of_axes = moments[index / 9].submatrix(index / 3 % 3 * size, index % 3 * size, size, size);
        let mixed = mixing.transpose() * of_axes * &mixing;
        for (entry, [a, b]) in column.iter_mut().zip(pairs()) {
            *entry = mixed[(a, b)] as f32;
        }
    });
    let fields = mixing.transpose() * &products;
    Ok(Piece {
        vertices: region.vertices.clone(),
        fields: Mat::from_fn(FIELDS, fields.ncols(), |field, place| fields[(field, place)] as f32),
        masses: mixing.transpose() * inertia * &mixing,
        laplacian: mixing.transpose() * laplacian * &mixing,
        samples: clusters.iter().map(|cells| samples_of(cells)).collect(),
        moments: stored,
    })
}

/// The corners of a sliver must stay in one plane, which a product of two fields does not heed. So let each sliver pull
/// them back. `fields` has a column for each vertex.
fn relax_slivers(body: &Solid, region: &Region, fields: &mut Mat<f64>) -> Result<()> {
    let small = SLIVER_VOLUME * body.mesh.volume() / body.cells.len() as f64;
    let is_sliver = |local: &&RegionCell| {
        let cell = &body.cells[local.index as usize];
        cell.volume < small && body.slenderness(cell) > SLIVER_SLENDERNESS
    };
    let slivers: Vec<_> = region.cells.iter().filter(is_sliver).collect();
    if slivers.is_empty() {
        return Ok(());
    }
    let mut forces = Mat::<f64>::zeros(fields.nrows(), fields.ncols());
    for sliver in slivers {
        for (place, slope) in sliver.free_nodes(body) {
            for (other, other_slope) in sliver.free_nodes(body) {
                let coupling = sliver.stiffness * slope.dot(other_slope);
                add_scaled(forces.col_as_slice_mut(place), coupling, fields.col_as_slice(other));
            }
        }
    }
    *fields -= weights::factor(body, region)?.solve(forces.transpose()).transpose();
    Ok(())
}

/// `∫ (λ + 2μ) ∂ₘφₐ ∂ₙφᵦ` over the cells, in a block for each `m` and `n`. `fields` has a column for each vertex.
fn moments_of(body: &Solid, fields: &Mat<f64>, cells: &[RegionCell]) -> Mat<f64> {
    let size = fields.nrows();
    let mut moments = Mat::zeros(3 * size, 3 * size);
    for cells in cells.chunks(CELLS_PER_PRODUCT) {
        let mut gradients = Mat::<f64>::zeros(3 * size, cells.len());
        for (column, cell) in cells.iter().enumerate() {
            for (place, slope) in cell.free_nodes(body) {
                for (along, slope) in gradients.col_as_slice_mut(column).chunks_mut(size).zip(slope.to_array()) {
                    add_scaled(along, cell.stiffness.sqrt() * slope, fields.col_as_slice(place));
                }
            }
        }
        moments += &gradients * gradients.transpose();
    }
    moments
}

/// Cells at even steps of the cluster's integral of the modulus, so that a sliver is hardly ever one.
fn samples_of(cells: &[RegionCell]) -> [u32; SAMPLES] {
    let add = |sum: &mut f64, cell: &RegionCell| {
        *sum += cell.stiffness;
        Some(*sum)
    };
    let sums: Vec<f64> = cells.iter().scan(0.0, add).collect();
    let step = sums[sums.len() - 1] / SAMPLES as f64;
    std::array::from_fn(|sample| cells[sums.partition_point(|&sum| sum < (sample as f64 + 0.5) * step)].index)
}
