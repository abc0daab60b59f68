//! Bones: frames that hold no vertex, and that a body gets where its scene names no handles. Each carries the mean motion
//! of a region, so a thin limb bends with a few of them, and a dent between them is not cut short.

use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use faer::{Mat, Side};
use glam::{DMat3, DQuat, DVec3, DVec4};

use super::skeleton::Skeleton;
use super::weights::Weights;
use crate::physics::outer;
use crate::physics::svd::nearest_rotation;
use crate::reduce::Geodesics;
use crate::world::Solid;
use crate::{Error, Result};

/// A region's share is smoothed so many times, each over this part of the mean distance from a vertex to its frame.
const SMOOTHINGS: usize = 2;
const SMOOTHING_SHARE: f64 = 0.45;

/// The share of each vertex, in its row, that each of the `pins` and then each of the `bones` has. They sum to one.
pub(super) fn shares(body: &Solid, pins: &[Vec<u32>], bones: &[u32]) -> Result<Mat<f64>> {
    // Each vertex belongs to the frame that is nearest through the body.
    let geodesics = Geodesics::through(body);
    let sources = pins.iter().map(Vec::as_slice).chain(bones.chunks(1));
    let distances: Vec<Vec<f64>> = sources.map(|sources| geodesics.distances(sources)).collect();
    let mut shares = Mat::zeros(body.masses.len(), distances.len());
    let mut squared_distances = 0.0;
    for (vertex, mass) in body.masses.iter().enumerate().filter(|(_, mass)| **mass > 0.0) {
        let from_frames = distances.iter().map(|distances| distances[vertex]).enumerate();
        let (frame, distance) = from_frames.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        shares[(vertex, frame)] = 1.0;
        squared_distances += mass * distance * distance;
    }
    smoothed(body, shares, SMOOTHING_SHARE * (squared_distances / body.mass).sqrt())
}

/// Diffuses each column over about `length`, by steps of backward Euler. Pinned vertices keep their values.
fn smoothed(body: &Solid, mut shares: Mat<f64>, length: f64) -> Result<Mat<f64>> {
    let count = body.masses.len();
    let corners = body.dimension() + 1;
    let mut volumes = vec![0.0; count];
    let mut entries = Vec::new();
    let mut inflow = Mat::<f64>::zeros(count, shares.ncols());
    for cell in &body.cells {
        let corners = || cell.vertices.map(|vertex| vertex as usize).into_iter().zip(cell.gradients).take(corners);
        for (vertex, gradient) in corners().filter(|&(vertex, _)| body.free[vertex]) {
            volumes[vertex] += cell.volume / corners().count() as f64;
            for (other, other_gradient) in corners() {
                let conductance = length * length * cell.volume * gradient.dot(other_gradient);
                if !body.free[other] {
                    (0..shares.ncols())
                        .for_each(|frame| inflow[(vertex, frame)] -= conductance * shares[(other, frame)]);
                } else if vertex >= other {
                    entries.push(Triplet::new(vertex, other, conductance));
                }
            }
        }
    }
    let capacities: faer::Col<f64> = volumes.iter().map(|&volume| if volume > 0.0 { volume } else { 1.0 }).collect();
    entries.extend(capacities.iter().enumerate().map(|(vertex, &capacity)| Triplet::new(vertex, vertex, capacity)));

    let failed = || Error::Solve(format!("{}: the weights of its handles are not finite", body.name));
    let matrix = SparseColMat::<usize, f64>::try_new_from_triplets(count, count, &entries).map_err(|_| failed())?;
    let factor = matrix.sp_cholesky(Side::Lower).map_err(|_| failed())?;
    for _ in 0..SMOOTHINGS {
        shares = factor.solve(capacities.as_diagonal() * &shares + &inflow);
    }
    if shares.is_all_finite() { Ok(shares) } else { Err(failed()) }
}

/// The pose of each frame that best fits the `displacements` of its region, and of a pin those of its own vertices.
pub(super) fn fit_poses(
    body: &Solid,
    (skeleton, weights): (&Skeleton, &Weights),
    pins: &[Vec<u32>],
    displacements: &[DVec3],
) -> Vec<DVec4> {
    let pose = |(frame, centre): (usize, &DVec3)| {
        let share = |vertex: usize| weights.values[(frame * (body.dimension() + 1), vertex)];
        let region: Vec<(usize, f64)> = match pins.get(frame) {
            Some(pin) => pin.iter().map(|&vertex| (vertex as usize, 1.0)).collect(),
            None => {
                body.masses.iter().enumerate().map(|(vertex, mass)| (vertex, mass * share(vertex).powi(3))).collect()
            }
        };
        let total: f64 = region.iter().map(|(_, weight)| weight).sum();
        let mean =
            |of: &dyn Fn(usize) -> DVec3| region.iter().map(|&(v, weight)| weight * of(v)).sum::<DVec3>() / total;
        let middle = mean(&|vertex| body.rest(vertex));
        let shift = mean(&|vertex| displacements[vertex]);

        // A pin of one vertex or one line is left unturned where nothing says otherwise.
        let moment = |&(vertex, weight): &(usize, f64)| {
            let arm = body.rest(vertex) - middle;
            weight * outer(arm + displacements[vertex] - shift, arm)
        };
        let ridge = DMat3::IDENTITY * (1e-9 * total * body.diagonal.powi(2));
        let rotation = nearest_rotation(region.iter().map(moment).sum::<DMat3>() + ridge, body.dimension());
        let arm = body.centre + centre - middle;
        [(shift + rotation * arm - arm).extend(0.0), DQuat::from_mat3(&rotation).into()]
    };
    skeleton.frames.iter().enumerate().flat_map(pose).collect()
}
