//! Fields that answer the loads of the scene that is run: Ritz vectors. No training could foresee where it will pull.

use faer::Mat;
use glam::DVec3;

use crate::Result;
use crate::reduce::{Elasticity, fields, orthonormal, side_by_side, times_mass};
use crate::solver::Problem;
use crate::world::{Anchor, Solid};

const MOST_RESPONSES: usize = 36;
/// So many of the nearest collider parts count, if they begin within this share of the diagonal.
const MOST_PARTS: usize = 2;
const NEAR: f64 = 0.25;
/// A part presses on the vertices that are at most this share of the diagonal further from it than the nearest.
const PRESSED_DEPTH: f64 = 0.02;

/// The static response to each load that a spring, a force, a near collider or a moving pin can give, and then that to the inertia of
/// each of those.
pub(super) fn responses(problem: &Problem) -> Result<Mat<f64>> {
    let body = &problem.body;
    let anchors = || body.anchors.iter().filter(|anchor| !anchor.is_pin());
    let patches = pressed_patches(problem);
    let pushed = anchors().map(|anchor| &anchor.vertices).chain(&patches);
    let shifts = pushed.flat_map(|vertices| (0..body.dimension()).map(move |axis| Load::Shift(vertices, axis)));
    let axes = if body.dimension() == 2 { 2..3 } else { 0..3 };
    let turning = anchors().filter(|anchor| can_turn(anchor));
    let turns = turning.flat_map(|anchor| axes.clone().map(move |axis| Load::Turn(anchor, axis)));
    let has_moving_pins = body.anchors.iter().any(Anchor::is_movable_pin);
    let inertias = rigid_indices(body).iter().filter(|_| has_moving_pins).map(|&index| Load::Inertia(index));
    let loads: Vec<Load> = shifts.chain(inertias).chain(turns).take(MOST_RESPONSES).collect();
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

/// Along an axis or about it; or the inertia of a [`rigid_motion`], which is what a pin moves against.
enum Load<'a> {
    Shift(&'a [u32], usize),
    Turn(&'a Anchor, usize),
    Inertia(usize),
}

impl Load<'_> {
    fn force(&self, body: &Solid, v: usize) -> DVec3 {
        let (vertices, force) = match *self {
            Self::Inertia(index) => return body.masses[v] * f64::from(body.free[v]) * rigid_motion(body, index, v),
            Self::Shift(vertices, axis) => (vertices, DVec3::AXES[axis]),
            Self::Turn(anchor, axis) => (&anchor.vertices[..], DVec3::AXES[axis].cross(body.rest(v) - anchor.centre)),
        };
        force * f64::from(body.free[v] && vertices.binary_search(&(v as u32)).is_ok())
    }
}

/// The rising vertices that each of the nearest parts would meet first.
fn pressed_patches(problem: &Problem) -> Vec<Vec<u32>> {
    let body = &problem.body;
    let mut patches = Vec::new();
    for (part, pose) in problem.parts.iter().zip(&problem.first_poses) {
        let distance = |vertex: u32| part.shape.distance(pose.to_local(body.rest(vertex as usize))).0 / body.diagonal;
        let nearest = body.touchable.iter().map(|&vertex| distance(vertex)).fold(f64::INFINITY, f64::min);
        if nearest < NEAR {
            let pressed = body.touchable.iter().copied().filter(|&vertex| distance(vertex) < nearest + PRESSED_DEPTH);
            patches.push((nearest, pressed.collect()));
        }
    }
    patches.sort_by(|a, b| a.0.total_cmp(&b.0));
    patches.into_iter().take(MOST_PARTS).map(|(_, vertices)| vertices).collect()
}

fn can_turn(anchor: &Anchor) -> bool {
    let track = &anchor.track;
    let has_turning_keys = track.samples.iter().any(|sample| sample.degrees != DVec3::ZERO);
    has_turning_keys || track.angular_velocity != DVec3::ZERO || anchor.parent.is_some()
}

/// Those of a body with no pin, orthonormal in the mass. A load along one has no static response.
fn rigid_motions(body: &Solid) -> Mat<f64> {
    let indices = if body.has_pins() { &[] } else { rigid_indices(body) };
    orthonormal(body, fields(body, indices.len(), |j, v| rigid_motion(body, indices[j], v)).as_ref())
}

/// Three shifts, and then three turns.
fn rigid_motion(body: &Solid, index: usize, v: usize) -> DVec3 {
    let axis = DVec3::AXES[index % 3];
    if index < 3 { axis } else { axis.cross(body.rest(v) - body.centre) }
}

fn rigid_indices(body: &Solid) -> &'static [usize] {
    if body.dimension() == 2 { &[0, 1, 5] } else { &[0, 1, 2, 3, 4, 5] }
}
