//! Fields that answer the loads of the scene that is run: Ritz vectors. No training could foresee where it will pull.

use faer::Mat;
use glam::DVec3;

use crate::Result;
use crate::reduce::{Elasticity, fields, orthonormal, second_order_forces, side_by_side, times_mass};
use crate::solver::Problem;
use crate::world::{Anchor, Solid};

const MOST_RESPONSES: usize = 36;
/// How often the last responses' inertia is taken as a load. A slow, soft body needs more than its static shapes.
const INERTIAL_ROUNDS: usize = 2;
/// So many of the nearest collider parts count, if they begin within this share of the diagonal.
const MOST_PARTS: usize = 2;
const NEAR: f64 = 0.25;
/// A part presses on the vertices that are at most this share of the diagonal further from it than the nearest.
const PRESSED_DEPTH: f64 = 0.02;

/// The static response to each load that an actuator, a spring, a force, a moving pin or a near collider can give. Then come the
/// second-order terms of the first few, and the responses to the inertia of all.
pub(super) fn responses(problem: &Problem) -> Result<Mat<f64>> {
    let body = &problem.body;
    let patches = pressed_patches(problem);
    let loads = loads(body, &patches);
    let forces = fields(body, loads.len(), |load, v| loads[load].force(body, v));
    if loads.is_empty() {
        return Ok(forces);
    }

    // A stiff spring holds its vertices together, so its stiffness is part of every response.
    let mut elasticity = Elasticity::sprung(body)?;
    let rigid = rigid_motions(body);
    let mut response_to = |forces: Mat<f64>| {
        let balanced = &forces - times_mass(body, (&rigid * (rigid.transpose() * &forces)).as_ref());
        orthonormal(body, elasticity.solve(balanced).as_ref())
    };
    let mut latest = response_to(forces);
    let mut all = latest.clone();

    // A limb that is carried far also shortens along its first direction, or it would lock.
    if body.anchors.iter().any(|anchor| !anchor.is_pin() || anchor.is_movable_pin()) {
        let leading = latest.ncols().min(body.dimension());
        let pairs: Vec<(usize, usize)> = (0..leading).flat_map(|i| (0..=i).map(move |j| (i, j))).collect();
        all = side_by_side(&[all.as_ref(), response_to(second_order_forces(body, &latest, &pairs)).as_ref()]);
    }

    for _ in 0..INERTIAL_ROUNDS {
        latest = response_to(times_mass(body, latest.as_ref()));
        all = side_by_side(&[all.as_ref(), latest.as_ref()]);
    }
    Ok(all.subcols(0, all.ncols().min(MOST_RESPONSES)).to_owned())
}

/// Those that carry the body furthest come first.
fn loads<'a>(body: &'a Solid, patches: &'a [Vec<u32>]) -> Vec<Load<'a>> {
    let actuations = body.actuators().map(|(anchor, actuator)| Load::Actuation(anchor, actuator.forces_at_rest()));
    let anchors =
        || body.anchors.iter().filter(|anchor| !anchor.is_pin() && !anchor.is_fixed() && anchor.actuator.is_none());
    let pulls = anchors().flat_map(|anchor| (0..body.dimension()).map(move |axis| Load::Pull(anchor, axis)));
    let presses = patches.iter().flat_map(|patch| (0..body.dimension()).map(move |axis| Load::Press(patch, axis)));

    let has_moving_pins = body.anchors.iter().any(Anchor::is_movable_pin);
    let inertias = rigid_indices(body).iter().filter(|_| has_moving_pins).map(|&index| Load::Inertia(index));

    let axes = if body.dimension() == 2 { 2..3 } else { 0..3 };
    let turning = anchors().filter(|anchor| can_turn(anchor));
    let turns = turning.flat_map(|anchor| axes.clone().map(move |axis| Load::Turn(anchor, axis)));
    let all = actuations.chain(pulls).chain(inertias).chain(presses).chain(turns);
    all.take(MOST_RESPONSES).collect()
}

/// Along an axis or about it; or the inertia of a [`rigid_motion`], which is what a pin moves against; or the
/// forces of an actuator on its vertices.
enum Load<'a> {
    Pull(&'a Anchor, usize),
    Press(&'a [u32], usize),
    Turn(&'a Anchor, usize),
    Inertia(usize),
    Actuation(&'a Anchor, Vec<DVec3>),
}

impl Load<'_> {
    fn force(&self, body: &Solid, v: usize) -> DVec3 {
        let place_among = |vertices: &[u32]| vertices.binary_search(&(v as u32)).ok();
        // A spring or a force is spread over its vertices by their shares, and so must the load that stands for it be.
        let share_of = |anchor: &Anchor| {
            let share = |place: usize| anchor.shares.get(place).map_or(1.0, |share| share * anchor.shares.len() as f64);
            place_among(&anchor.vertices).map_or(0.0, share)
        };
        let force = match *self {
            Self::Inertia(index) => body.masses[v] * rigid_motion(body, index, v),
            Self::Actuation(anchor, ref forces) => {
                place_among(&anchor.vertices).map_or(DVec3::ZERO, |node| forces[node])
            }
            Self::Pull(anchor, axis) => share_of(anchor) * DVec3::AXES[axis],
            Self::Press(patch, axis) => f64::from(place_among(patch).is_some()) * DVec3::AXES[axis],
            Self::Turn(anchor, axis) => share_of(anchor) * DVec3::AXES[axis].cross(body.rest(v) - anchor.centre),
        };
        force * f64::from(body.free[v])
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
