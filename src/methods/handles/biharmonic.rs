//! Biharmonic coordinates (Wang et al. 2015, with the corrected operator), and their gradients at the vertices.

use std::collections::BTreeMap;

use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use faer::{Mat, Side};
use glam::{DMat3, DVec3};

use crate::physics::outer;
use crate::world::Solid;
use crate::{Error, Result};

/// The weights of least `tr(Wᵀ Kᵀ M⁻¹ K W)` that equal `given` at the vertices that are `fixed`. `K W` is the jump of
/// the normal derivative across each inner facet, which is zero for every affine field. A row is a vertex.
pub(super) fn biharmonic(body: &Solid, fixed: &[bool], given: &Mat<f64>) -> Result<Mat<f64>> {
    let corners = body.dimension() + 1;
    let mut facets: BTreeMap<Vec<u32>, Vec<(usize, usize)>> = BTreeMap::new();
    for (i, cell) in body.cells.iter().enumerate() {
        for opposite in 0..corners {
            let mut facet: Vec<u32> = (0..corners).filter(|&k| k != opposite).map(|k| cell.vertices[k]).collect();
            facet.sort_unstable();
            facets.entry(facet).or_default().push((i, opposite));
        }
    }
    let is_known = |v: usize| fixed[v] || body.masses[v] == 0.0;
    let (mut entries, mut right) = (Vec::new(), given.clone());
    for sides in facets.values().filter(|sides| sides.len() > 1) {
        let mass: f64 = sides.iter().map(|&(i, _)| body.cells[i].volume).sum();
        let side = |&(i, opposite): &(usize, usize)| {
            let cell = body.cells[i];
            (0..corners).map(move |k| {
                (cell.vertices[k] as usize, cell.volume * cell.gradients[opposite].dot(cell.gradients[k]))
            })
        };
        let row: Vec<(usize, f64)> = sides.iter().flat_map(side).collect();
        for (&(v, a), &(w, b)) in
            row.iter().filter(|entry| !is_known(entry.0)).flat_map(|a| row.iter().map(move |b| (a, b)))
        {
            if is_known(w) {
                (0..given.ncols()).for_each(|h| right[(v, h)] -= a * b / mass * given[(w, h)]);
            } else if v >= w {
                entries.push(Triplet::new(v, w, a * b / mass));
            }
        }
    }
    entries.extend((0..fixed.len()).filter(|&v| is_known(v)).map(|v| Triplet::new(v, v, 1.0)));
    let too_few =
        || Error::input("the handles do not span the body: every piece needs some that are not in one line or plane");
    let matrix =
        SparseColMat::<usize, f64>::try_new_from_triplets(fixed.len(), fixed.len(), &entries).map_err(|_| too_few())?;
    let weights = matrix.sp_cholesky(Side::Lower).map_err(|_| too_few())?.solve(right);
    if weights.is_all_finite() { Ok(weights) } else { Err(too_few()) }
}

/// The gradient of each row of `weights`, which has a column for each vertex, by least squares over its neighbours.
pub(super) fn slopes(body: &Solid, weights: &Mat<f64>) -> Mat<f64> {
    let d = body.dimension();
    let incidence = body.incidence();
    let mut slopes = Mat::zeros(weights.nrows(), d * weights.ncols());
    for v in (0..weights.ncols()).filter(|&v| body.masses[v] > 0.0) {
        let around = incidence
            .of(v)
            .flat_map(|(i, _)| body.cells[i].vertices[..=d].iter().map(move |&w| (w as usize, body.cells[i].volume)));
        let neighbours: Vec<(usize, DVec3, f64)> =
            around.map(|(w, volume)| (w, body.rest(w) - body.rest(v), volume)).collect();
        let mut moment: DMat3 = neighbours.iter().map(|&(_, arm, volume)| volume * outer(arm, arm)).sum();
        if d == 2 {
            moment.z_axis.z = moment.x_axis.x;
        }
        let inverse = moment.inverse();
        for (w, arm, volume) in neighbours {
            let share = inverse * arm * volume;
            for (h, i) in (0..weights.nrows()).flat_map(|h| (0..d).map(move |i| (h, i))) {
                slopes[(h, d * v + i)] += (weights[(h, w)] - weights[(h, v)]) * share[i];
            }
        }
    }
    slopes
}
