//! A vertex and a collider part that may touch during a step.
//!
//! Colliders stand at their final pose for the whole solve, and a vertex comes from where its collider would have
//! carried it. If that path goes through the collider, the pair gets a guard: the plane where it first met it.

use glam::{DMat3, DVec3};

use super::Rubbing;
use super::outset::Outset;
use super::touch::Touch;
use crate::physics::contact::{CLOSED, friction, normal_energy};
use crate::physics::{Pose, outer};
use crate::solver::{Problem, Spot};

/// A signed distance and its gradient.
type Distance = (f64, DVec3);

/// Vectors are in the part's axes.
#[derive(Clone, Copy, Debug)]
pub(super) struct VertexPair {
    pub(super) vertex: usize,
    pub(super) part: usize,
    /// The part's, at the end of the step.
    pose: Pose,
    /// Where the vertex would be if it stuck to the part, and its distance there.
    carried: DVec3,
    before: Distance,
    /// The largest friction force, from the start of the step.
    limit: f64,
    /// The distance of `carried` from the guard, and its normal.
    guard: Option<Distance>,
}

impl VertexPair {
    /// The pair of a vertex that ended the last step at `last`, unless it stays clear while it moves by `reach`.
    pub(super) fn new(outset: Outset, (vertex, last): (usize, DVec3), part: usize, reach: f64) -> Option<Self> {
        let Outset { problem, inputs, stiffness, .. } = outset;
        let [earlier, pose] = inputs.parts[part];
        let carried = earlier.to_local(last);
        let before = problem.parts[part].shape.distance(carried);
        (before.0 <= reach + problem.gap + pose.to_world(carried).distance(last)).then(|| {
            let pressed = problem.model.pressed(before.0, problem.gap);
            let friction = inputs.friction_factor * problem.friction(part, vertex);
            let limit = -friction * normal_energy(problem.model, pressed, problem.gap, stiffness)[1];
            Self { vertex, part, pose, carried, before, limit, guard: None }
        })
    }

    pub(super) fn is_guarded(&self) -> bool {
        self.guard.is_some()
    }

    /// Sets the guard if the vertex has gone so far into the part that its `way_out` now leads elsewhere. True if it did.
    pub(super) fn guard(&mut self, problem: &Problem, position: impl FnOnce() -> DVec3, way_out: DVec3) -> bool {
        let could_cross = self.before.0 > 0.0 && way_out.dot(self.pose.rotation * self.before.1) < 1.0 - 1e-12;
        if self.guard.is_some() || !could_cross {
            return false;
        }
        let shape = &problem.parts[self.part].shape;
        let path = self.pose.to_local(position()) - self.carried;
        if path.length() < self.before.0 {
            return false;
        }
        let t = shape.free_fraction(self.carried, path, 0.0);
        let (distance, normal) = shape.distance(self.carried + 0.999 * t * path);
        let crossed = t < 1.0 && way_out.dot(self.pose.rotation * normal) < 0.3;
        self.guard = crossed.then(|| (distance - 0.999 * t * normal.dot(path), normal));
        crossed
    }

    pub(super) fn touch(&self, problem: &Problem, position: DVec3, stiffness: f64, cautious: bool) -> Touch {
        let shape = &problem.parts[self.part].shape;
        let path = self.pose.to_local(position) - self.carried;
        let found = shape.distance(self.carried + path);
        let guarded = self.guard.map(|(distance, normal)| (distance + normal.dot(path), normal));
        let (distance, normal) = guarded.filter(|guarded| guarded.0 < found.0).unwrap_or(found);

        let [energy, slope, curvature] = normal_energy(problem.model, distance, problem.gap, stiffness);
        let normal = self.pose.rotation * normal;
        let rubbing = Rubbing {
            motion: self.pose.rotation * path,
            normal: self.pose.rotation * self.before.1,
            limit: self.limit,
        };
        let (dissipation, drag, friction_hessian) = if self.limit > 0.0 {
            friction(rubbing.motion, rubbing.normal, self.limit, problem.sticking, cautious)
        } else {
            (0.0, DVec3::ZERO, DMat3::ZERO)
        };
        Touch {
            spot: Spot::vertex(self.vertex),
            part: self.part,
            energy: energy + dissipation,
            gradient: slope * normal + drag,
            normal_hessian: curvature * outer(normal, normal),
            friction_hessian,
            tilts: Default::default(),
            distance,
            normal,
            stiffness,
            rubbing,
        }
    }

    /// The share of the way from `start` to `end` that stays clear, or none if `start` is not.
    pub(super) fn free_fraction(&self, problem: &Problem, start: DVec3, end: DVec3) -> Option<f64> {
        let shape = &problem.parts[self.part].shape;
        let [start, end] = [start, end].map(|point| self.pose.to_local(point));
        let distance = shape.distance(start).0;
        let is_clear = distance > 0.0 && shape.free_fraction(self.carried, start - self.carried, 0.0) >= 1.0;
        is_clear.then(|| shape.free_fraction(start, end - start, (0.999 * distance).min(CLOSED * problem.gap)))
    }
}
