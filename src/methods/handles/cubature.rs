//! The cubature of a body on handles: cells for the elastic forces, and masses on their vertices.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, Side};
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::masses::node_masses;
use super::rig::{Rig, Stance};
use crate::physics::{double_dot, laws};
use crate::reduce::{ForceFit, Job, fields, sample_cells};
use crate::solver::Nodes;
use crate::world::Solid;
use crate::{Error, Result};

/// Bounds the memory of the fit.
const MOST_ENTRIES: usize = 60_000_000;
/// A cell with less than this share of the mean force is no candidate.
const IDLE: f32 = 0.02;
/// Rows of the fit for each cell that it may choose.
const ROWS_PER_CELL: usize = 20;

/// Gives `rig` at most `train.cubature` cells, or else `usual`, fitted at some of `poses`.
pub(crate) fn fit(job: &Job, rig: &mut Rig, mut poses: Vec<Stance>, usual: usize) -> Result<()> {
    job.report("fitting the cubature", 0, 1);
    let (body, count, free) = (job.body(), job.settings.cubature.unwrap_or(usual), rig.skeleton.free_coordinates());
    if free.is_empty() {
        return Err(Error::input("every handle is a pin; add `handles.points` or `handles.frames`"));
    }

    // In coordinates of unit stiffness, an error of force is the error of displacement that it causes.
    let root = rest_compliance(body, rig).llt(Side::Lower);
    let root = root.map_err(|_| Error::Solve(format!("{}: its handles have no definite stiffness", body.name)))?;

    job.random(usize::MAX / 2).shuffle(&mut poses);
    let wanted = (ROWS_PER_CELL * count * 6 / 5).div_ceil(free.len()).max(12);
    poses = poses.iter().cycle().take(wanted.min(poses.len().max(12))).cloned().collect();
    let examples: Vec<_> = poses.par_iter().take(128).map(|stance| rig.place_all(body, stance)).collect();
    let cells = sample_cells(
        body,
        &fields(body, examples.len(), |j, v| examples[j][v]),
        MOST_ENTRIES / (free.len() * poses.len()),
    )
    .cells;

    let vertices: Vec<u32> = (0..body.masses.len() as u32).collect();
    let mut forces = Mat::<f32>::zeros(free.len() * poses.len(), cells.len());
    let totals: Vec<Vec<f64>> = (forces.par_row_chunks_mut(free.len()).zip(&poses))
        .map(|(mut rows, stance)| {
            let placed = rig.linearize(body, stance, &vertices, &free);
            let stress = |cell: &crate::world::Cell| {
                laws::energy_and_stress(&cell.material, cell.gradient(|v| placed.displacements[v]), body.dimension()).1
            };
            let (stresses, turn): (Vec<DMat3>, _) = (body.cells.iter().map(stress).collect(), stance.rotation(1));
            let total = |j: usize| {
                let mut motion = vec![DVec3::ZERO; rig.skeleton.slots()];
                free.iter()
                    .enumerate()
                    .for_each(|(i, &a)| motion[a / 3] += root.L()[(i, j)] * (turn * DVec3::AXES[a % 3]));
                let change = Col::from_fn(free.len(), |i| motion[free[i] / 3][free[i] % 3]);
                let axes: Vec<f64> = (placed.jacobian.transpose() * change).iter().copied().collect();
                let motions: &[DVec3] = bytemuck::cast_slice(&axes);
                let work: Vec<f64> = body
                    .cells
                    .iter()
                    .zip(&stresses)
                    .map(|(cell, &stress)| double_dot(stress, cell.gradient(|v| motions[v])))
                    .collect();
                cells.iter().enumerate().for_each(|(k, &cell)| rows[(j, k)] = work[cell as usize] as f32);
                work.iter().zip(&body.cells).map(|(work, cell)| work * cell.volume).sum()
            };
            (0..free.len()).map(total).collect()
        })
        .collect();

    // Each pose counts alike, but for those with hardly any force.
    let sizes: Vec<f64> = totals.iter().map(|total| total.iter().map(|x| x * x).sum::<f64>().sqrt()).collect();
    let floor = 0.3 * sizes.iter().sum::<f64>() / sizes.len() as f64 + 1e-30;
    let scales = Col::from_fn(forces.nrows(), |i| 1.0 / (sizes[i / free.len()] + floor));
    forces
        .par_col_iter_mut()
        .for_each(|column| column.iter_mut().zip(scales.iter()).for_each(|(x, &scale)| *x *= scale as f32));
    // A cell that hardly strains, as within a frame, would get a weight that turns its rounding into stiffness.
    let lengths: Vec<f32> = forces.col_iter().map(|column| column.norm_l2()).collect();
    let least = IDLE * lengths.iter().sum::<f32>() / lengths.len() as f32;
    forces.col_iter_mut().zip(lengths).filter(|own| own.1 < least).for_each(|(mut column, _)| column.fill(0.0));
    let target = Col::from_fn(forces.nrows(), |i| totals[i / free.len()][i % free.len()] * scales[i]);
    let (cubature, error) = ForceFit::from_forces(cells, forces, poses.len() * 5 / 6 * free.len(), target).solve(count);
    log::debug!("{} cells: force error {error:.4}", cubature.cells.len());

    // A run that strains nothing leaves nothing to fit.
    rig.cubature = if cubature.cells.len() < free.len() {
        sample_cells(body, &fields(body, 0, |_, _| DVec3::ZERO), count)
    } else {
        cubature
    };
    rig.node_masses = node_masses(body, rig, &Nodes::new(body, rig.cubature.weighted_cells(body)).vertices)?;
    Ok(())
}

/// The inverse Hessian of the handles alone, at rest. Some mass keeps that of a loose body regular.
fn rest_compliance(body: &Solid, rig: &Rig) -> Mat<f64> {
    let free = rig.skeleton.free_coordinates();
    let size = free.len();
    let bare = Rig { corrections: Vec::new(), ..rig.clone() };
    let vertices: Vec<u32> = (0..body.masses.len() as u32).collect();
    let placed = bare.linearize(body, &Stance::alone(rig.skeleton.rest_poses()), &vertices, &free);

    let mut hessian = Mat::<f64>::zeros(size, size);
    for cell in &body.cells {
        let tangent = laws::tangent(&cell.material, DMat3::ZERO, body.dimension()).0;
        let strains: Vec<DMat3> = (0..size).map(|a| cell.gradient(|v| placed.motion(v, a))).collect();
        for (b, stress) in strains.iter().map(|&strain| tangent.apply(strain) * cell.volume).enumerate() {
            (b..size).for_each(|a| hessian[(a, b)] += double_dot(strains[a], stress));
        }
    }
    let mass_weight = 0.05 * body.frequency_scale();
    let masses: Col<f64> = body.masses.iter().flat_map(|mass| [mass_weight * mass; 3]).collect();
    hessian += &placed.jacobian * masses.as_diagonal() * placed.jacobian.transpose();
    (0..size).for_each(|a| hessian[(a, a)] = (hessian[(a, a)] * (1.0 + 1e-6)).max(1e-30));
    hessian.llt(Side::Lower).map_or_else(|_| Mat::identity(size, size), |factor| factor.inverse())
}
