//! The fields of a character's basis: those that span its clip, and vibrations that are complementary to its bones.

use faer::{Mat, Scale};
use glam::{DMat3, DVec3};

use super::elasticity::Elasticity;
use super::modes::Modes;
use super::pca::principal_components;
use super::restraint::Restraint;
use super::{eigen, fields, side_by_side, times_mass, vectors};
use crate::Result;
use crate::world::{BoneMotion, Rig, Solid};

/// The clip is sampled so many times a second, and within these counts in all.
const SAMPLE_RATE: f64 = 120.0;
const SAMPLE_COUNTS: [usize; 2] = [128, 768];
/// A field of the clip that moves the body by less than this share of its diagonal is left out.
const LEAST_MOTION: f64 = 2e-5;
/// The poses in which the static response is taken, and those in which each mode is.
const LOADED_POSES: usize = 192;
const MODAL_POSES: usize = 12;
/// Every mode counts as loaded by at least this share of the largest load, for what contact may do.
const LEAST_LOAD_SHARE: f64 = 0.1;
/// In m/s²: that load is of no less, so that a clip of one pose has modes too.
const LEAST_ACCELERATION: f64 = 1e-6;

/// Fields that span every pose of the clip.
pub(super) fn clip_fields(body: &Solid, rig: &Rig) -> Result<Mat<f64>> {
    let count = ((SAMPLE_RATE * rig.duration()) as usize).clamp(SAMPLE_COUNTS[0], SAMPLE_COUNTS[1]);
    let poses: Vec<BoneMotion> = even_times(rig, count).into_iter().map(|time| rig.pose(time)).collect();
    let snapshots = fields(body, count, |sample, vertex| rig.flesh.displacement(vertex, &poses[sample]));

    // Keep the principal components, the largest first.
    let gram = Scale(1.0 / (count as f64 * body.mass)) * (snapshots.transpose() * times_mass(body, snapshots.as_ref()));
    let (squares, mixes) = eigen(&gram)?;
    let kept = squares.iter().filter(|&&square| square > (LEAST_MOTION * body.diagonal).powi(2)).count();
    Ok(snapshots * mixes.subcols(count - kept, kept).reverse_cols())
}

/// Takes what the bones could do out of each of the `fields`.
pub(super) fn complementary(rig: &Rig, mut fields: Mat<f64>) -> Mat<f64> {
    for column in 0..fields.ncols() {
        let field: &mut [DVec3] = bytemuck::cast_slice_mut(fields.col_as_slice_mut(column));
        let shares = rig.space.share_of(field);
        for (vector, share) in field.iter_mut().zip(shares) {
            *vector -= share;
        }
    }
    fields
}

/// Up to `count` fields that best span what the flesh does on its bones: its static responses to their acceleration,
/// and its modes. Both are found in the first pose, and turned as the clip turns them.
pub(super) fn flesh_modes(body: &Solid, rig: &Rig, count: usize) -> Result<Mat<f64>> {
    let restraint = Restraint { held: Vec::new(), null_space: rig.space.constraining_forces() };
    let mut elasticity = Elasticity::restrained(body, &restraint)?;
    let modes = Modes::roughly(&mut elasticity, count)?;

    // The responses.
    let times = even_times(rig, LOADED_POSES);
    let forces = inertial_forces(body, rig, &times);
    let loads = forces.transpose() * &modes.shapes;
    let responses = elasticity.solve(forces);
    let maps: Vec<_> = times.iter().map(|&time| linear_maps(rig, time)).collect();
    let turned_responses =
        fields(body, LOADED_POSES, |sample, vertex| maps[sample][vertex] * vectors(&responses, sample)[vertex]);

    // The modes, each by the size of its own response.
    let loads: Vec<f64> = loads.col_iter().map(|of_mode| of_mode.norm_l2() / (LOADED_POSES as f64).sqrt()).collect();
    let least_load = LEAST_LOAD_SHARE * loads.iter().copied().fold(LEAST_ACCELERATION * body.mass.sqrt(), f64::max);
    let turned_modes = fields(body, MODAL_POSES * loads.len(), |column, vertex| {
        let mode = column / MODAL_POSES;
        let sample = column % MODAL_POSES * LOADED_POSES / MODAL_POSES;
        let amplitude = (loads[mode] + least_load) / modes.eigenvalues[mode];
        amplitude * maps[sample][vertex] * vectors(&modes.shapes, mode)[vertex]
    });

    let snapshots = side_by_side(&[turned_responses.as_ref(), turned_modes.as_ref()]);
    principal_components(body, &complementary(rig, snapshots), count)
}

/// The mass times the bones' acceleration at each of the `times`, turned back to the first pose.
fn inertial_forces(body: &Solid, rig: &Rig, times: &[f64]) -> Mat<f64> {
    let mut forces = Mat::zeros(3 * body.masses.len(), times.len());
    for (sample, &time) in times.iter().enumerate() {
        // The differences stay within the clip.
        let middle = time.min(rig.duration() - rig.dt).max(rig.dt);
        let pose = rig.pose(middle);
        let step = rig.pose(middle + rig.dt).minus(&pose);
        let last_step = pose.minus(&rig.pose(middle - rig.dt));
        let acceleration = step.minus(&last_step).scaled(rig.dt.powi(-2));

        let column: &mut [DVec3] = bytemuck::cast_slice_mut(forces.col_as_slice_mut(sample));
        for (vertex, map) in linear_maps(rig, time).into_iter().enumerate() {
            column[vertex] = body.masses[vertex] * map.transpose() * rig.flesh.displacement(vertex, &acceleration);
        }
    }
    forces
}

/// What the bones do to the directions at each vertex.
fn linear_maps(rig: &Rig, time: f64) -> Vec<DMat3> {
    let pose = rig.pose(time);
    (0..rig.flesh.points.len()).map(|vertex| rig.flesh.linear_map(vertex, &pose)).collect()
}

/// So many times, from the clip's start to its end.
fn even_times(rig: &Rig, count: usize) -> Vec<f64> {
    (0..count).map(|sample| rig.duration() * sample as f64 / (count - 1) as f64).collect()
}
