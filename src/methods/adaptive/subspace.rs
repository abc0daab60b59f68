//! What never changes in an adaptive body's basis, and the cells that its solver visits.

use std::sync::Arc;

use faer::Mat;
use glam::DVec3;

use super::model::Coder;
use crate::basis::moving::{Moving, Pins};
use crate::reduce::{Elasticity, Frame, fields, orthonormal, sample_by_leverage, side_by_side, times_mass};
use crate::solver::{Cubature, Problem};
use crate::world::{Anchor, Solid};
use crate::{Error, Result};

const MOST_HISTORY: usize = 50;
/// The most fields that answer the scene's springs and forces.
const MOST_RESPONSES: usize = 36;
/// Cells of the sample for each field of the basis, unless the scene says.
const CELLS_PER_FIELD: usize = 40;
const LEAST_CELLS_PER_FIELD: usize = 10;

pub(super) fn moving(problem: &Problem, coder: &Coder) -> Result<Moving> {
    let body = &problem.body;
    check(problem)?;

    // A body has either affine motions or pins.
    let none = Mat::zeros(3 * body.masses.len(), 0);
    let (frame_fields, driven) = Frame::new(body)?.complete(none.as_ref());
    let (affine, of_pins) = frame_fields.split_at_col(frame_fields.ncols() - driven);
    let mut moving = Moving {
        fields: coder.size(),
        pins: Pins::new(body, of_pins.to_owned()),
        ..Moving::still(affine.to_owned(), 1.0, Cubature::whole(body))
    };
    // That is all for a model of format 1.
    let Some(seeds) = &coder.seeds else { return Ok(moving) };
    moving.fixed = orthonormal(body, side_by_side(&[affine, responses(body)?.as_ref()]).as_ref());

    // The sample's error acts as a damping of either sign, so it needs an integrator that damps more.
    let size = moving.fixed.ncols() + coder.size();
    let cells = body.adaptive.sample.unwrap_or(CELLS_PER_FIELD * size);
    if cells < (LEAST_CELLS_PER_FIELD * size).min(body.cells.len()) {
        let least = LEAST_CELLS_PER_FIELD * size;
        return Err(Error::input(format!(
            "`adaptive.sample` must be at least {least} cells, for a basis of {size} fields"
        )));
    }
    let suits_sample = !problem.is_static && !problem.is_joined && !problem.usual_scheme.is_undamped();
    if suits_sample && cells < body.cells.len() / 2 {
        let spanned = side_by_side(&[moving.fixed.as_ref(), seeds.as_ref(), of_pins]);
        moving.cubature = sample_by_leverage(body, &spanned, problem.usual_scheme.inertia, cells)?;
        moving.is_sampled = true;
    }
    Ok(moving)
}

fn check(problem: &Problem) -> Result<()> {
    let choices = problem.body.adaptive;
    if !(1..=MOST_HISTORY).contains(&choices.history) || !(0.0..=1.0).contains(&choices.blend) {
        return Err(Error::input(format!(
            "`adaptive.history` must be from 1 to {MOST_HISTORY}, and `adaptive.blend` from 0 to 1"
        )));
    }
    if problem.is_joined { Moving::check_pins(&problem.body) } else { Ok(()) }
}

/// The static response to each load that a spring or a force can give, and then that to the inertia of each of those:
/// Ritz vectors. No training could foresee where a scene will pull.
fn responses(body: &Arc<Solid>) -> Result<Mat<f64>> {
    let anchors = || body.anchors.iter().filter(|anchor| !anchor.is_pin());
    let shifts = anchors().flat_map(|anchor| (0..body.dimension()).map(move |axis| Load::Shift(anchor, axis)));
    let axes = if body.dimension() == 2 { 2..3 } else { 0..3 };
    let turning = anchors().filter(|anchor| can_turn(anchor));
    let turns = turning.flat_map(|anchor| axes.clone().map(move |axis| Load::Turn(anchor, axis)));
    let loads: Vec<Load> = shifts.chain(turns).take(MOST_RESPONSES).collect();
    let forces = fields(body, loads.len(), |load, v| loads[load].force(body, v));
    if loads.is_empty() {
        return Ok(forces);
    }

    let mut elasticity = Elasticity::new(body)?;
    let rigid = rigid_motions(body);
    let mut response_to = |forces: Mat<f64>| {
        let balanced = &forces - times_mass(body, (&rigid * (rigid.transpose() * &forces)).as_ref());
        orthonormal(body, elasticity.solve(balanced).as_ref())
    };
    let to_loads = response_to(forces);
    let room = to_loads.ncols().min(MOST_RESPONSES - to_loads.ncols());
    let to_inertia = response_to(times_mass(body, to_loads.subcols(0, room)));
    Ok(side_by_side(&[to_loads.as_ref(), to_inertia.as_ref()]))
}

/// Along an axis, or about it.
enum Load<'a> {
    Shift(&'a Anchor, usize),
    Turn(&'a Anchor, usize),
}

impl Load<'_> {
    fn force(&self, body: &Solid, v: usize) -> DVec3 {
        let (anchor, force) = match *self {
            Self::Shift(anchor, axis) => (anchor, DVec3::AXES[axis]),
            Self::Turn(anchor, axis) => (anchor, DVec3::AXES[axis].cross(body.rest(v) - anchor.centre)),
        };
        force * f64::from(body.free[v] && anchor.vertices.binary_search(&(v as u32)).is_ok())
    }
}

fn can_turn(anchor: &Anchor) -> bool {
    let track = &anchor.track;
    let has_turning_keys = track.samples.iter().any(|sample| sample.degrees != DVec3::ZERO);
    has_turning_keys || track.angular_velocity != DVec3::ZERO || anchor.parent.is_some()
}

/// Those of a body with no pin, orthonormal in the mass. A load along one has no static response.
fn rigid_motions(body: &Solid) -> Mat<f64> {
    let motion = |index: usize, v: usize| {
        let axis = DVec3::AXES[index % 3];
        if index < 3 { axis } else { axis.cross(body.rest(v) - body.centre) }
    };
    let indices: &[usize] = match (body.has_pins(), body.dimension()) {
        (true, _) => &[],
        (false, 2) => &[0, 1, 5],
        (false, _) => &[0, 1, 2, 3, 4, 5],
    };
    orthonormal(body, fields(body, indices.len(), |j, v| motion(indices[j], v)).as_ref())
}
