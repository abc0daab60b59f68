//! An element of a body that is within reach of a part, and the few features of that part which act on it.
//!
//! A feature that the element's path has crossed is *guarded*: its distance has a sign for the rest of the step.

use glam::{DMat3, DVec3};

use super::Rubbing;
use super::outset::{Change, Outset};
use super::touch::Touch;
use crate::physics::contact::{CLOSED, ContactModel, LEAST_GAP, friction, normal_energy};
use crate::physics::crossing::{Corners, Separation, blend};
use crate::physics::{Features, Pose, outer};
use crate::solver::outline::Element;
use crate::solver::passage::{Approach, Passage};
use crate::solver::{Problem, Spot};

/// An element has at most three motions that a collider can block, so more features would add little but cost.
const SLOTS: usize = 4;
/// A feature takes the slot of another only if its distance is below this share of that one's.
const DISPLACING: f64 = 0.25;
/// A search looks so many gaps around an element, so that small moves after it need none.
const SEARCH_GAPS: f64 = 2.0;
/// A smaller weight is the rounding of zero.
const LEAST_WEIGHT: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
struct Slot {
    feature: usize,
    /// The side that it is guarded from, or zero.
    side: f64,
    /// Whether a guard has been taken off it. The next one may then block the plane beside it, so that the search ends.
    was_released: bool,
    /// How it stood at the start of the step, which is what friction goes by.
    before: Separation,
}

/// Vectors are in the part's axes.
#[derive(Clone, Debug)]
pub(super) struct Patch {
    pub(super) element: Element,
    part: usize,
    /// The part's, at the end of the step.
    pose: Pose,
    /// See [`Passage`].
    carried: Corners,
    inner: Corners,
    /// The contact stiffness with which the last step ended.
    last_stiffness: f64,
    /// Coulomb's coefficient.
    friction: f64,
    slots: Vec<Slot>,
    /// Where the last search ended, and how far from there no other feature can take a slot.
    searched: Corners,
    leeway: f64,
}

/// One of the energies of a patch.
#[derive(Clone, Copy, Debug)]
pub(super) enum PatchTerm {
    Pressing(usize),
    Rubbing(usize),
}

impl Patch {
    /// The patch of an element and a part, unless they stay clear while the element moves by `reach`.
    pub(super) fn new(outset: Outset, element: Element, part: usize, features: &Features, reach: f64) -> Option<Self> {
        let Outset { problem, inputs, displacements, stiffness } = outset;
        let poses @ [_, pose] = inputs.parts[part];
        let position = |vertex: usize| problem.body.rest(vertex) + displacements[vertex];
        let passage @ Passage { carried, inner, .. } =
            Passage::new(problem, element, features, poses, reach, position)?;
        let mut patch = Self {
            element,
            part,
            pose,
            carried,
            inner,
            last_stiffness: stiffness,
            friction: inputs.friction_factor * problem.friction(part, element.vertices[0] as usize),
            slots: Vec::new(),
            searched: carried,
            leeway: -1.0,
        };

        // What acts at the start has friction, and its distance there may have a sign already.
        patch.search_at(passage, carried, None);
        for slot in &mut patch.slots {
            slot.before = passage.separation(slot.feature, carried, slot.side);
        }
        Some(patch)
    }

    pub(super) fn terms(&self, problem: &Problem) -> impl Iterator<Item = PatchTerm> {
        let rubs = |slot: &usize| self.friction_limit(problem, &self.slots[*slot]) > 0.0;
        let slots = 0..self.slots.len();
        slots.clone().map(PatchTerm::Pressing).chain(slots.filter(rubs).map(PatchTerm::Rubbing))
    }

    pub(super) fn is_guarded(&self) -> bool {
        self.slots.iter().any(|slot| slot.side != 0.0)
    }

    /// Takes in the features that act when the element has gone from `now` to `end`, both in the world.
    pub(super) fn search(&mut self, problem: &Problem, now: Corners, end: Corners) -> Change {
        let Some(passage) = self.passage(problem) else { return Change::None };
        let now = self.to_local(now);
        let end = self.to_local(end);

        // A direction can be far longer than any share of it that will be taken.
        let share = (problem.outline.longest_edge / farthest(now, end)).min(1.0);
        let foreseen = [0, 1, 2].map(|corner| now[corner].lerp(end[corner], share));
        self.search_at(passage, now, None).max(self.search_at(passage, foreseen, Some(now)))
    }

    pub(super) fn touch(
        &self,
        problem: &Problem,
        term: PatchTerm,
        corners: Corners,
        stiffness: f64,
        cautious: bool,
    ) -> Touch {
        let corners = self.to_local(corners);
        let mut touch = Touch {
            spot: Spot { vertices: self.element.vertices, weights: [1.0, 0.0, 0.0] },
            part: self.part,
            energy: 0.0,
            gradient: DVec3::ZERO,
            normal_hessian: DMat3::ZERO,
            friction_hessian: DMat3::ZERO,
            tilts: Default::default(),
            distance: f64::INFINITY,
            normal: DVec3::ZERO,
            stiffness,
            rubbing: Rubbing::default(),
        };
        match (term, self.passage(problem)) {
            (PatchTerm::Pressing(slot), Some(passage)) => {
                let Slot { feature, side, .. } = self.slots[slot];
                let separation = passage.separation(feature, corners, side);
                let [energy, slope, curvature] =
                    normal_energy(problem.model, separation.distance, problem.gap, stiffness);
                if side == 0.0 && separation.distance >= problem.gap && passage.has_passed(separation, corners) {
                    return touch;
                }
                touch.spot.weights = separation.weights;
                touch.distance = separation.distance;
                touch.normal = self.pose.rotation * separation.normal;
                touch.energy = energy;
                touch.gradient = slope * touch.normal;
                if passage.features.radius > 0.0 {
                    let scale = passage.features.radius.sqrt();
                    touch.tilts = tilts(corners, separation.weights).map(|tilt| (scale * tilt).into());
                }
                touch.normal_hessian = curvature * outer(touch.normal, touch.normal);
            }
            (PatchTerm::Rubbing(slot), _) => {
                let Separation { weights, normal, .. } = self.slots[slot].before;
                let motion = self.pose.rotation * (blend(corners, weights) - blend(self.carried, weights));
                let limit = self.friction_limit(problem, &self.slots[slot]);
                touch.spot.weights = weights;
                touch.rubbing = Rubbing { motion, normal: self.pose.rotation * normal, limit };
                (touch.energy, touch.gradient, touch.friction_hessian) =
                    friction(motion, touch.rubbing.normal, limit, problem.sticking, cautious);
            }
            (PatchTerm::Pressing(_), None) => {}
        }
        touch
    }

    /// Whether the element, with these corners in the world, is through a feature that has no slot, or all but
    /// touches it.
    pub(super) fn is_pierced(&self, problem: &Problem, corners: Corners) -> bool {
        let corners = self.to_local(corners);
        let passage = self.passage(problem).filter(|_| farthest(corners, self.searched) >= self.leeway);
        let mut approaches = passage.into_iter().flat_map(|passage| passage.approaches(corners));
        approaches.any(|approach| approach.separation.distance <= LEAST_GAP * problem.gap)
    }

    /// The share of the way from `start` to `end`, both in the world, that stays clear; or none if `start` is not.
    pub(super) fn free_fraction(&self, problem: &Problem, start: Corners, end: Corners) -> Option<f64> {
        self.passage(problem)?.free_fraction(self.to_local(start), self.to_local(end))
    }

    fn passage<'a>(&self, problem: &'a Problem) -> Option<Passage<'a>> {
        let features = problem.outline.features[self.part].as_deref()?;
        Some(Passage {
            features,
            model: problem.model,
            gap: problem.gap,
            kind: self.element.kind,
            carried: self.carried,
            inner: self.inner,
        })
    }

    fn to_local(&self, corners: Corners) -> Corners {
        corners.map(|corner| self.pose.to_local(corner))
    }

    fn friction_limit(&self, problem: &Problem, slot: &Slot) -> f64 {
        let pressed = problem.model.pressed(slot.before.distance, problem.gap);
        -self.friction * normal_energy(problem.model, pressed, problem.gap, self.last_stiffness)[1]
    }

    /// Fills the slots for the element at `corners`. If those are only foreseen, nothing is done that would change the
    /// energy where the search `stands`.
    fn search_at(&mut self, passage: Passage, corners: Corners, stands: Option<Corners>) -> Change {
        let mut change = Change::None;

        // Review the guards, and find how near a feature must be to take each slot.
        let mut bars = [passage.gap; SLOTS];
        for (slot, bar) in self.slots.iter_mut().zip(&mut bars) {
            change = change.max(slot.review_guard(passage, corners, stands));
            let distance = passage.separation(slot.feature, corners, slot.side).distance;
            *bar = if stands.is_some() { f64::MIN } else { bar.min(DISPLACING * distance) };
        }
        if farthest(corners, self.searched) < self.leeway {
            return change;
        }

        // Of the features that the path crosses, the first is sure to be in the way. It comes last, and cannot be refused.
        let mut nearest_left_out = SEARCH_GAPS * passage.gap;
        let approaches: Vec<Approach> = passage.approaches_within(corners, nearest_left_out).collect();
        let crossed = approaches.iter().filter_map(|approach| Some((approach, approach.crossing?.time)));
        let first_crossed = crossed.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(approach, _)| approach);

        // Each takes a slot that is free, or else the one that is easiest to take.
        for (index, approach) in approaches.iter().chain(first_crossed).enumerate() {
            if self.slots.iter().any(|slot| slot.feature == approach.feature) {
                continue;
            }
            let easiest = (1..SLOTS).fold(0, |best, place| if bars[place] > bars[best] { place } else { best });
            let is_free = self.slots.len() < SLOTS;
            let place = if is_free { self.slots.len() } else { easiest };
            let side = approach.crossing.map_or(0.0, |crossing| crossing.side);
            let is_forced = index == approaches.len() && stands.is_none();
            let is_wanted = is_forced || (approach.separation.distance < bars[place] && (is_free || side == 0.0));
            let acts_at = |corners| passage.separation(approach.feature, corners, side).distance < passage.gap;
            if !is_wanted || stands.is_some_and(acts_at) {
                nearest_left_out = nearest_left_out.min(approach.separation.distance);
                continue;
            }
            let before = passage.separation(approach.feature, self.carried, 0.0);
            let slot = Slot { feature: approach.feature, side, was_released: false, before };
            change = change.max(if stands.is_some() { Change::Listed } else { Change::Outdated });
            bars[place] = approach.separation.distance;
            if let Some(taken) = self.slots.get_mut(place) {
                *taken = slot;
                nearest_left_out = 0.0;
            } else {
                self.slots.push(slot);
            }
        }
        self.searched = corners;
        self.leeway = nearest_left_out - if self.slots.len() < SLOTS { passage.gap } else { DISPLACING * passage.gap };
        change
    }
}

impl Slot {
    /// Guards a feature that the path has come to cross. Releases one that is not crossed, but whose plane blocks the
    /// element beside it, or has it on the wrong side.
    fn review_guard(&mut self, passage: Passage, corners: Corners, stands: Option<Corners>) -> Change {
        let guarded = passage.separation(self.feature, corners, self.side);
        let is_beside = guarded.is_beside && guarded.distance < passage.gap && !self.was_released;
        // The penalty acts only on the wrong side, so there that says nothing.
        let is_wrong_side = passage.model == ContactModel::Barrier && guarded.distance < 0.5 * CLOSED * passage.gap;
        let is_false = is_beside || is_wrong_side;
        let side = match passage.approach(self.feature, corners).and_then(|approach| approach.crossing) {
            Some(crossing) if self.side == 0.0 => crossing.side,
            None if self.side != 0.0 && is_false && stands.is_none() => 0.0,
            _ => return Change::None,
        };

        let distance =
            |side: f64| passage.separation(self.feature, stands.unwrap_or(corners), side).distance.min(passage.gap);
        let is_outdating = (distance(side) - distance(self.side)).abs() > LEAST_GAP * passage.gap;
        if is_outdating && stands.is_some() {
            return Change::None;
        }
        self.side = side;
        self.was_released |= side == 0.0;
        if is_outdating { Change::Outdated } else { Change::Listed }
    }
}

/// How the `weights` of a point change for each length that it slides on an element, in two directions at right angles.
/// Each is zero if the point is at a border that keeps it from sliding that way.
fn tilts(corners: Corners, weights: [f64; 3]) -> [DVec3; 2] {
    let mut carrying = (0..3).filter(|&corner| weights[corner].abs() > LEAST_WEIGHT);
    let (Some(first), Some(second)) = (carrying.next(), carrying.next()) else { return [DVec3::ZERO; 2] };
    let side = corners[second] - corners[first];
    let along_side = DVec3::AXES[second] - DVec3::AXES[first];
    let across = carrying.next().map_or(DVec3::ZERO, |third| {
        let share = (corners[third] - corners[first]).dot(side) / side.length_squared();
        let height = (corners[third] - corners[first] - share * side).length();
        (DVec3::AXES[third] - DVec3::AXES[first] - share * along_side) / height
    });
    [along_side / side.length(), across].map(|tilt| if tilt.is_finite() { tilt } else { DVec3::ZERO })
}

/// The longest way between the same corners of two elements.
fn farthest(from: Corners, to: Corners) -> f64 {
    [0, 1, 2].map(|corner| from[corner].distance_squared(to[corner])).into_iter().fold(0.0, f64::max).sqrt()
}
