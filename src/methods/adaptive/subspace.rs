//! What never changes in an adaptive body's basis, and the cells that its solver visits.

use faer::Mat;

use super::model::Coder;
use super::responses::responses;
use crate::basis::moving::{Moving, Pins};
use crate::reduce::{Frame, orthonormal, sample_by_leverage, side_by_side};
use crate::solver::{Cubature, Problem};
use crate::world::Solid;
use crate::{Error, Result};

const MOST_HISTORY: usize = 50;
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
    moving.fixed = orthonormal(body, side_by_side(&[affine, responses(problem)?.as_ref()]).as_ref());

    // The sample's error acts as a damping of either sign, so it needs an integrator that damps more.
    let size = moving.fixed.ncols() + coder.size();
    let cells = body.adaptive.sample.unwrap_or(CELLS_PER_FIELD * size);
    if cells < (LEAST_CELLS_PER_FIELD * size).min(body.cells.len()) {
        let least = LEAST_CELLS_PER_FIELD * size;
        return Err(Error::input(format!(
            "`adaptive.sample` must be at least {least} cells, for a basis of {size} fields, and is {cells}"
        )));
    }
    let suits_sample = !problem.is_static && !problem.is_joined && !problem.usual_scheme.damps_little();
    if suits_sample && cells < body.cells.len() / 2 {
        let tangents = usual_tangents(body, coder);
        let spanned = side_by_side(&[moving.fixed.as_ref(), seeds.as_ref(), tangents.as_ref(), of_pins]);
        moving.cubature = sample_by_leverage(body, &spanned, problem.usual_scheme.inertia, cells)?;
        moving.is_sampled = true;
    }
    Ok(moving)
}

/// The decoder's Jacobian at two opposite states of the usual size, unless it is the seeds. A pointwise one ends
/// abruptly at pins, so the cells there must be in the sample.
fn usual_tangents(body: &Solid, coder: &Coder) -> Mat<f64> {
    let at = |sign: f64| {
        let latent: Vec<f64> = (0..coder.size()).map(|k| sign * coder.scale * 0.5_f64.powi(k as i32)).collect();
        coder.jacobian(body, &latent)
    };
    match coder.decoder.network() {
        Some(_) => side_by_side(&[at(1.0).as_ref(), at(-1.0).as_ref()]),
        None => Mat::zeros(3 * body.masses.len(), 0),
    }
}

fn check(problem: &Problem) -> Result<()> {
    let choices = problem.body.adaptive;
    if !(1..=MOST_HISTORY).contains(&choices.history) {
        let history = choices.history;
        return Err(Error::input(format!("`adaptive.history` must be from 1 to {MOST_HISTORY}, and is {history}")));
    }
    if !(0.0..=1.0).contains(&choices.blend) {
        return Err(Error::input(format!("`adaptive.blend` must be from 0 to 1, and is {}", choices.blend)));
    }
    Ok(())
}
