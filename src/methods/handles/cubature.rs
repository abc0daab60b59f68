//! The cubature of a body on handles: cells for the elastic forces, and masses on their vertices.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, ColRef, Mat, MatMut, MatRef, Side};
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::masses::{add_mass_cells, node_masses};
use super::rig::{Rig, Stance};
#[cfg(browser)]
use crate::chunks::Chunks;
use crate::physics::{double_dot, laws};
use crate::reduce::{ForceFit, Job, elastic_gradient, fields, sample_cells, vectors};
use crate::solver::Nodes;
use crate::world::{Cell, Solid};
use crate::{Error, Result};

/// Bounds the memory of the fit.
const MOST_ENTRIES: usize = 60_000_000;
/// A cell with less than this share of the mean force is no candidate.
const IDLE: f32 = 0.02;
/// Rows of the fit for each cell that it may choose.
const ROWS_PER_CELL: usize = 20;
/// One in so many cells is there for its masses alone.
const MASS_CELLS_DIVISOR: usize = 8;
/// Cells that are more slender than this are no candidates for a corrected map, unless most are. The map is not smooth
/// enough for them, and they would make large forces of its small errors.
const MOST_SLENDERNESS: f64 = 10.0;

/// A state of the handles that a cubature is fitted at.
#[derive(Clone)]
pub(crate) struct Pose {
    pub(crate) stance: Stance,
    /// The body's displacements in full order, if they are known. The cubature is then to give their forces, in place of
    /// those of the map itself.
    pub(crate) relaxed: Option<Vec<DVec3>>,
}

/// Gives `rig` at most `train.cubature` cells, or else `usual`, fitted at some of `poses`.
pub(crate) fn fit(job: &Job, rig: &mut Rig, mut poses: Vec<Pose>, usual: usize) -> Result<()> {
    job.report("fitting the cubature", 0, 1);
    let body = job.body();
    let count = job.settings.cubature.unwrap_or(usual);
    let size = rig.skeleton.free_coordinates().len();
    if size == 0 {
        return Err(Error::input("every handle is a pin; add `handles.points` or `handles.frames`"));
    }
    job.random(Job::FIT_STREAM).shuffle(&mut poses);
    let wanted = (ROWS_PER_CELL * count * 6 / 5).div_ceil(size).max(12);
    poses = poses.iter().cycle().take(wanted.min(poses.len().max(12))).cloned().collect();

    // A cell's column has its forces in each pose in turn.
    let cells = candidates(body, rig, &poses, MOST_ENTRIES / (size * poses.len()));
    let root = rest_compliance(body, rig).llt(Side::Lower);
    let root = root.map_err(|_| Error::Solve(format!("{}: its handles have no definite stiffness", body.name)))?;
    let mut forces = Mat::<f32>::zeros(size * poses.len(), cells.len());
    let rows_of_poses = forces.par_row_chunks_mut(size).zip(&poses);
    let totals: Vec<Col<f64>> =
        rows_of_poses.map(|(rows, pose)| pose_forces(body, rig, pose, root.L(), &cells, rows)).collect();

    // Each pose counts alike, but for those with hardly any force.
    let floor = 0.3 * totals.iter().map(Col::norm_l2).sum::<f64>() / totals.len() as f64 + 1e-30;
    let scales = Col::from_fn(forces.nrows(), |i| 1.0 / (totals[i / size].norm_l2() + floor));
    forces
        .par_col_iter_mut()
        .for_each(|column| column.iter_mut().zip(scales.iter()).for_each(|(x, &scale)| *x *= scale as f32));
    let target = Col::from_fn(forces.nrows(), |i| totals[i / size][i % size] * scales[i]);

    // A cell that hardly strains, as within a frame, would get a weight that turns its rounding into stiffness.
    let lengths: Vec<f32> = forces.col_iter().map(|column| column.norm_l2()).collect();
    let least = IDLE * lengths.iter().sum::<f32>() / lengths.len() as f32;
    forces
        .col_iter_mut()
        .zip(lengths)
        .filter(|(_, length)| *length < least)
        .for_each(|(mut column, _)| column.fill(0.0));
    let fitted_cells = count - count / MASS_CELLS_DIVISOR;
    let (cubature, error) =
        ForceFit::from_forces(cells, forces, poses.len() * 5 / 6 * size, target).solve(fitted_cells);
    log::debug!("{} cells: force error {error:.4}", cubature.cells.len());

    // A run that strains nothing leaves nothing to fit.
    let is_fitted = cubature.cells.len() >= size.min(fitted_cells);
    rig.cubature =
        if is_fitted { cubature } else { sample_cells(body, &fields(body, 0, |_, _| DVec3::ZERO), fitted_cells) };
    add_mass_cells(body, &mut rig.cubature, count / MASS_CELLS_DIVISOR);
    rig.node_masses = node_masses(body, rig, &Nodes::new(body, rig.cubature.weighted_cells(body)).vertices)?;
    Ok(())
}

/// At most `most` cells, of which those that the poses strain are likelier.
fn candidates(body: &Solid, rig: &Rig, poses: &[Pose], most: usize) -> Vec<u32> {
    let examples: Vec<_> = poses
        .par_iter()
        .take(128)
        .map(|pose| match &pose.relaxed {
            Some(relaxed) => relaxed.clone(),
            None => rig.place_all(body, &pose.stance),
        })
        .collect();
    let mut cells = sample_cells(body, &fields(body, examples.len(), |j, v| examples[j][v]), most).cells;
    if !rig.corrections.is_empty() {
        let slenderness = |cell: &u32| body.slenderness(&body.cells[*cell as usize]);
        cells.sort_by(|a, b| slenderness(a).total_cmp(&slenderness(b)));
        cells.truncate(cells.partition_point(|cell| slenderness(cell) < MOST_SLENDERNESS).max(cells.len().div_ceil(3)));
    }
    cells
}

/// Writes the forces of a unit volume of each of the `cells` to `rows`, and returns those of the whole body. They are in
/// coordinates of unit stiffness, which `root` leads from, so an error of force is the displacement that it causes.
fn pose_forces(
    body: &Solid,
    rig: &Rig,
    pose: &Pose,
    root: MatRef<'_, f64>,
    cells: &[u32],
    mut rows: MatMut<'_, f32>,
) -> Col<f64> {
    let free = rig.skeleton.free_coordinates();
    let vertices: Vec<u32> = (0..body.masses.len() as u32).collect();
    let placed = rig.linearize(body, &pose.stance, &vertices, &free);
    let stress = |cell: &Cell, displacements: &[DVec3]| {
        laws::energy_and_stress(&cell.material, cell.gradient(|v| displacements[v]), body.dimension()).1
    };

    // The coordinates turn with the first frame.
    let turn = DMat3::from_quat(pose.stance.rotation(1));
    let turning =
        |i: usize, j: usize| if free[i] / 3 == free[j] / 3 { turn.col(free[j] % 3)[free[i] % 3] } else { 0.0 };
    let motions = placed.jacobian.transpose() * (Mat::from_fn(free.len(), free.len(), turning) * root);

    for (column, cell) in cells.iter().map(|&cell| &body.cells[cell as usize]).enumerate() {
        let stress = stress(cell, &placed.displacements);
        for row in 0..free.len() {
            rows[(row, column)] = double_dot(stress, cell.gradient(|v| vectors(&motions, row)[v])) as f32;
        }
    }
    let mut gradient = vec![DVec3::ZERO; vertices.len()];
    elastic_gradient(body, |cell| stress(cell, pose.relaxed.as_ref().unwrap_or(&placed.displacements)), &mut gradient);
    motions.transpose() * ColRef::from_slice(bytemuck::cast_slice::<_, f64>(&gradient))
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
