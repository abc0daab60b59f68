//! The stages of a dent around the base's step, in double precision.

use std::sync::Arc;

use glam::DVec3;

use super::state::{DentState, PadState};
use super::{Carriers, Pads};
use crate::physics::Primitive;
use crate::scene::ContactModel;
use crate::solver::{Cushion, Inputs, MOST_CUSHIONS, Problem};

/// Of the solve for the pads' forces, which starts from the last step's.
pub(super) const SWEEPS: usize = 40;
/// A pad takes part if it comes within so many spacings of a collider.
const NEAR_SPACINGS: f64 = 0.3;
/// A pad's path is followed so many spacings further than its distance, and taken as straight from there. So a fast
/// collider cannot pass it.
const FOLLOWED_SPACINGS: f64 = 0.5;
/// To a part with edges a pad is a ball of so many spacings. Points would make a stair, which an edge could not slide on.
const BALL_SPACINGS: f64 = 0.7;
/// A share of each pad's own compliance that is added to it, since several pads on one face depend on each other.
const PAD_RIDGE: f64 = 0.03;
/// How far a pad gives way along the surface, over how far it sinks under the same force.
const SIDEWAYS: f64 = 2.0;
/// A pad counts as half pressed when its own force sinks it by so many spacings.
const ENGAGING_SPACINGS: f64 = 0.005;
/// A cushion is so much stiffer than the dent is under an even pressure. One that is too soft makes the steps ring.
const CUSHION_STIFFENING: f64 = 1.5;
/// The least compliance that it goes by, as a share of the pad's own.
const LEAST_COMPLIANCE: f64 = 0.3;
/// A force is dropped once it moves its pad by less than so many spacings.
const FADED_SPACINGS: f64 = 1e-5;
/// The standoff from a part that is not cushioned, as a share of the usual. It is less than the barrier ever leaves.
const PLAIN_STANDOFF: f64 = 0.1;
/// A vertex shows that the dent is wrong if it must be pushed out by more than so many spacings, and than this share of
/// the thinnest part.
const STRAYED_SPACINGS: f64 = 1.5;
const STRAYED_SHARE: f64 = 0.4;

/// Those that the kernels take too.
pub(crate) const NUMBERS: [(&str, f64); 10] = [
    ("BALL_SPACINGS", BALL_SPACINGS),
    ("NEAR_SPACINGS", NEAR_SPACINGS),
    ("FOLLOWED_SPACINGS", FOLLOWED_SPACINGS),
    ("PAD_RIDGE", PAD_RIDGE),
    ("SIDEWAYS", SIDEWAYS),
    ("ENGAGING_SPACINGS", ENGAGING_SPACINGS),
    ("CUSHION_STIFFENING", CUSHION_STIFFENING),
    ("LEAST_COMPLIANCE", LEAST_COMPLIANCE),
    ("FADED_SPACINGS", FADED_SPACINGS),
    ("PLAIN_STANDOFF", PLAIN_STANDOFF),
];

/// Dents one body.
#[derive(Clone)]
pub(crate) struct Presser {
    pub(super) problem: Problem,
    pads: Arc<Pads>,
    carriers: Arc<Carriers>,
    most_way_out: f64,
}

/// A pad that is near a collider.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Press {
    pad: usize,
    /// The cushion's normal, taken back to rest as a force is.
    direction: DVec3,
    /// How far the distance opens as the pad sinks by one. It is 1 where the collider faces it.
    facing: f64,
    /// The distance, if no pad has any force in this step.
    slack: f64,
    cushion: Cushion,
}

/// How far a surface rests from a collider that presses it.
pub(super) fn standoff(problem: &Problem) -> f64 {
    problem.gap * if problem.model == ContactModel::Barrier { 0.7 } else { -0.5 }
}

/// The compliance that a penalty adds at each vertex.
pub(super) fn softness(problem: &Problem) -> f64 {
    if problem.model == ContactModel::Barrier { 0.0 } else { problem.stiffness.recip() }
}

/// See [`STRAYED_SPACINGS`].
pub(super) fn most_way_out(problem: &Problem, pads: &Pads) -> f64 {
    let cushioned = problem.parts.iter().zip(&problem.cushioned).filter(|(_, is_cushioned)| **is_cushioned);
    let thicknesses = cushioned.filter_map(|(part, _)| Some(part.size(problem.body.dimension())?.thickness));
    (STRAYED_SHARE * thicknesses.reduce(f64::min).unwrap_or(0.0)).max(STRAYED_SPACINGS * pads.spacing)
}

impl Presser {
    /// Only the parts of `problem` that are cushioned press.
    pub(crate) fn new(problem: &Problem, pads: &Arc<Pads>) -> Self {
        Self {
            problem: problem.clone(),
            pads: pads.clone(),
            carriers: Arc::new(Carriers::new(&problem.body)),
            most_way_out: most_way_out(problem, pads),
        }
    }

    pub(crate) fn pads(&self) -> &Pads {
        &self.pads
    }

    /// The share of a new force that a dent follows in one step. Damping holds back the rest.
    fn promptness(&self, inputs: &Inputs) -> f64 {
        1.0 / (1.0 + self.problem.body.damping.stiffness * inputs.scheme.rate)
    }

    /// The first stage, for a base that ended the last step at `undented`.
    pub(crate) fn press(&self, state: &mut DentState, undented: &[DVec3], inputs: &mut Inputs) -> Vec<Press> {
        let approach = |pad: usize| self.approach(&state.pads[pad], pad, undented, inputs);
        let mut presses: Vec<Press> = (0..self.pads.len()).filter_map(approach).collect();
        state.has_strayed |= presses.len() > MOST_CUSHIONS;
        presses.truncate(MOST_CUSHIONS);
        for (pad, spot) in state.pads.iter_mut().zip(&self.pads.spots) {
            pad.earlier = spot.blend(|vertex| undented[vertex]);
        }

        self.balance(&mut presses, &state.pads, inputs);
        inputs.cushions = presses.iter().map(|press| press.cushion).collect();
        presses
    }

    /// How a pad stands to the nearest part where the base is expected, if it is near. Its cushion has no force yet.
    fn approach(&self, state: &PadState, pad: usize, undented: &[DVec3], inputs: &Inputs) -> Option<Press> {
        let Self { problem, pads, .. } = self;
        let spot = pads.spots[pad];
        let PadState { earlier, depth, .. } = *state;
        let displacement = spot.blend(|vertex| undented[vertex]);
        let expected_step = if problem.is_static { DVec3::ZERO } else { displacement - earlier };

        let gradient = self.carriers.gradient(spot.vertices[0] as usize, undented);
        let inward = -(gradient * pads.normals[pad]);
        let position = pads.position(&problem.body, pad) + displacement + depth * inward;

        let toward = |part: usize| {
            let [before, after] = inputs.parts[part];
            let shape = &problem.parts[part].shape;
            let is_round = matches!(shape.primitive, Primitive::Capsule { .. });
            let radius = if is_round { 0.0 } else { BALL_SPACINGS * pads.spacing };
            let centre = position + radius * inward.normalize_or_zero();

            let start = before.to_local(centre);
            let path = after.to_local(centre + expected_step) - start;
            let most_followed = (shape.distance(start).0 - radius).max(0.0) + FOLLOWED_SPACINGS * pads.spacing;
            let followed = path.clamp_length_max(most_followed);
            let (distance, normal) = shape.distance(start + followed);
            let distance = distance - radius + normal.dot(path - followed);
            (part, distance, after.rotation * normal, after.to_world(start) - centre)
        };
        let cushioned = (0..problem.parts.len()).filter(|&part| problem.cushioned[part]);
        let (part, distance, normal, carried_step) = cushioned.map(toward).min_by(|a, b| a.1.total_cmp(&b.1))?;

        let facing = normal.dot(inward);
        let slack = distance - standoff(problem) - facing * depth * self.promptness(inputs);
        let level = normal.dot(displacement + expected_step);
        let carried = displacement + carried_step;
        let cushion = Cushion { spot, part, normal, stiffness: 0.0, level, carried, limit: 0.0 };
        let direction = gradient.transpose() * normal;
        (slack.min(distance) < NEAR_SPACINGS * pads.spacing).then_some(Press { pad, direction, facing, slack, cushion })
    }

    /// Finds the forces at which no pad is inside a collider, and gives each cushion its own.
    fn balance(&self, presses: &mut [Press], states: &[PadState], inputs: &Inputs) {
        let promptness = self.promptness(inputs);
        let count = presses.len();
        let matrix = self.contact_compliance(presses, promptness);
        let row = |index: usize| &matrix[index * count..][..count];
        let gap = |index: usize, forces: &[f64]| {
            presses[index].slack + row(index).iter().zip(forces).map(|(entry, force)| entry * force).sum::<f64>()
        };

        // Projected gradient descent with Nesterov's momentum. The sums of the rows bound the matrix.
        let bounds: Vec<f64> = (0..count).map(|index| row(index).iter().map(|entry| entry.abs()).sum()).collect();
        let mut forces: Vec<f64> =
            presses.iter().map(|press| states[press.pad].force.dot(press.direction).max(0.0)).collect();
        let mut ahead = forces.clone();
        for sweep in 0..SWEEPS {
            let momentum = sweep as f64 / (sweep as f64 + 3.0);
            let next: Vec<f64> = (0..count).map(|i| (ahead[i] - gap(i, &ahead) / bounds[i]).max(0.0)).collect();
            ahead = next.iter().zip(&forces).map(|(next, force)| next + momentum * (next - force)).collect();
            forces = next;
        }

        // Each cushion yields as its pad would if all that have force got the same.
        let gaps: Vec<f64> = (0..count).map(|index| gap(index, &forces)).collect();
        for (index, Press { cushion, .. }) in presses.iter_mut().enumerate() {
            let own_compliance = row(index)[index];
            let share =
                |other: usize| if other == index { 1.0 } else { self.engagement(forces[other] * row(other)[other]) };
            let compliance: f64 = row(index).iter().enumerate().map(|(other, entry)| entry * share(other)).sum();
            cushion.stiffness = CUSHION_STIFFENING / compliance.max(LEAST_COMPLIANCE * own_compliance);
            cushion.level += forces[index] / cushion.stiffness - gaps[index].max(0.0);
            cushion.limit = inputs.friction_factor * self.problem.parts[cushion.part].friction * forces[index];
        }
    }

    /// How far a pad counts as pressed when its own force sinks it by `depth`. It rises smoothly to 1.
    fn engagement(&self, depth: f64) -> f64 {
        depth / (depth + ENGAGING_SPACINGS * self.pads.spacing)
    }

    /// How a force on each of `presses` opens the distance of each one, by rows.
    fn contact_compliance(&self, presses: &[Press], promptness: f64) -> Vec<f64> {
        let mut matrix = Vec::with_capacity(presses.len().pow(2));
        for (index, press) in presses.iter().enumerate() {
            let compliance = self.pads.compliance_of(press.pad);
            let entry = |other: &Press| promptness * press.facing * other.facing * f64::from(compliance[other.pad]);
            matrix.extend(presses.iter().map(entry));

            // A pad that is pushed from the side gives way on its own.
            let own_share = PAD_RIDGE + SIDEWAYS * (1.0 - press.facing.powi(2)).max(0.0);
            matrix[index * presses.len() + index] += promptness * own_share * f64::from(compliance[press.pad])
                + softness(&self.problem) / self.pads.vertex_counts[press.pad];
        }
        matrix
    }

    /// The third stage, for a base that has ended this step at `undented`.
    pub(crate) fn settle(&self, state: &mut DentState, presses: &[Press], undented: &[DVec3], inputs: &Inputs) {
        let promptness = self.promptness(inputs);
        for pad in &mut state.pads {
            pad.force *= 1.0 - promptness;
            pad.depth = 0.0;
        }
        for Press { pad, direction, cushion, .. } in presses {
            let force = cushion.stiffness * cushion.compression(cushion.spot.blend(|vertex| undented[vertex]));
            state.pads[*pad].force += promptness * force * direction;
        }

        for pad in 0..self.pads.len() {
            let force = state.pads[pad].force;
            let compliance = self.pads.compliance_of(pad);
            if force == DVec3::ZERO || force.length() * f64::from(compliance[pad]) < FADED_SPACINGS * self.pads.spacing
            {
                state.pads[pad].force = DVec3::ZERO;
                continue;
            }
            let pressure = -self.pads.normals[pad].dot(force);
            for (other, &entry) in state.pads.iter_mut().zip(compliance) {
                other.depth += pressure * f64::from(entry);
            }
        }
    }

    /// The last stage, with the dent that a method has shaped. That is empty if there is none.
    pub(crate) fn place(&self, state: &mut DentState, rest_dents: &[DVec3], undented: &[DVec3], inputs: &Inputs) {
        let body = &self.problem.body;
        let rate = if inputs.scheme.dt > 0.0 { inputs.scheme.dt.recip() } else { 0.0 };

        // Under a penalty a vertex may sink in as far as the most loaded one does.
        let vertex_forces =
            state.pads.iter().zip(&self.pads.vertex_counts).map(|(pad, count)| pad.force.length() / count.max(1.0));
        let least_distance = standoff(&self.problem) - softness(&self.problem) * vertex_forces.fold(0.0, f64::max);

        let mut touchable = body.touchable.iter().peekable();
        for (vertex, dent) in state.dents.iter_mut().enumerate() {
            let carry = |rest_dent: &DVec3| self.carriers.gradient(vertex, undented) * rest_dent;
            let mut offset = rest_dents.get(vertex).map_or(DVec3::ZERO, carry);
            if touchable.next_if_eq(&&(vertex as u32)).is_some() {
                let way_out = self.way_out(body.rest(vertex) + undented[vertex] + offset, least_distance, inputs);
                state.has_strayed |= way_out.length() > self.most_way_out;
                offset += way_out;
            }
            dent.velocity = rate * (offset - dent.offset);
            dent.offset = offset;
        }
    }

    /// The move that takes a point to the `least_distance` from each cushioned part in turn, and out of any barrier that
    /// the dent has put it in.
    fn way_out(&self, position: DVec3, least_distance: f64, inputs: &Inputs) -> DVec3 {
        let problem = &self.problem;
        let mut way = DVec3::ZERO;
        for (index, part) in problem.parts.iter().enumerate() {
            let is_barrier = problem.model == ContactModel::Barrier && !problem.outline.has_triangles(index);
            if problem.cushioned[index] || is_barrier {
                let [_, pose] = inputs.parts[index];
                let (distance, normal) = part.shape.distance(pose.to_local(position + way));
                let wanted = least_distance * if problem.cushioned[index] { 1.0 } else { PLAIN_STANDOFF };
                way += (wanted - distance).max(0.0) * (pose.rotation * normal);
            }
        }
        way
    }
}
