//! Contact and springs under a constant matrix.
//!
//! Their forces are unknowns of their own, kept from step to step. Each round moves them by a proximal gradient step,
//! and one more linear solve tells what that did.

use glam::DVec3;

use crate::solver::{Inputs, PointForce, Problem, Pull, Source};

/// The rounds end when the forces change by less than this share.
pub(super) const SETTLED: f64 = 1e-3;
/// The warp can leave a vertex within a collider, though the linear solve did not. Pushing it out would do work on the
/// body, so in one step contact parts the two by at most this share of the diagonal. What is shown is cleared anyway.
const MOST_PARTING: f64 = 6e-3;
/// A body with no pin would fly off with that work, so it is held to so many diagonals a second.
const MOST_LOOSE_SPEED: f64 = 0.2;

/// The same as a length. A static solve has no energy to gain.
pub(super) fn most_parting(problem: &Problem) -> f64 {
    let of_loose = MOST_PARTING.min(MOST_LOOSE_SPEED * problem.usual_scheme.dt);
    let share = if problem.body.has_pins() { MOST_PARTING } else { of_loose };
    problem.body.diagonal * if problem.is_static { 1.0 } else { share }
}

pub(super) fn pulls_on(inputs: &Inputs, v: usize) -> impl Iterator<Item = &Pull> {
    inputs.pulls[inputs.pulls.partition_point(|pull| pull.vertex < v)..].iter().take_while(move |pull| pull.vertex == v)
}

/// Whether a contact or a spring can act on a vertex. If not, no force is left over from the last step.
pub(super) fn can_be_pressed(problem: &Problem, inputs: &Inputs, v: usize) -> bool {
    problem.has_contact() || pulls_on(inputs, v).any(|pull| pull.stiffness > 0.0)
}

/// For each part: its index, the depth of a vertex at displacement `u` within half the gap of it, and the way out.
fn depths<'a>(
    problem: &'a Problem,
    inputs: &'a Inputs,
    v: usize,
    u: DVec3,
) -> impl Iterator<Item = (usize, f64, DVec3)> + 'a {
    let count = if problem.has_contact() && problem.body.touchable.binary_search(&(v as u32)).is_ok() {
        problem.parts.len()
    } else {
        0
    };
    (0..count).map(move |i| {
        let pose = inputs.parts[i][1];
        let (distance, normal) = problem.parts[i].shape.distance(pose.to_local(problem.body.rest(v) + u));
        (i, 0.5 * problem.gap - distance, pose.rotation * normal)
    })
}

/// The same for the parts that a vertex meets by their signed distance. A mesh's triangles are left to
/// [`graze`](super::graze).
fn solid_depths<'a>(
    problem: &'a Problem,
    inputs: &'a Inputs,
    v: usize,
    u: DVec3,
) -> impl Iterator<Item = (usize, f64, DVec3)> + 'a {
    depths(problem, inputs, v, u).filter(|&(part, ..)| !problem.outline.has_triangles(part))
}

/// Out by `depth`, and back along the `path` on the collider as far as friction allows.
pub(super) fn push_out(normal: DVec3, depth: f64, path: DVec3, coefficient: f64) -> DVec3 {
    depth * normal - (path - path.dot(normal) * normal).clamp_length_max(coefficient * depth)
}

/// The change of the `force` on a vertex that ended the last step at `last` and is now heading for `ahead`, if each
/// length that it is off takes `stiffness`. That is its own force, without those of its elements.
pub(super) fn force_change(
    problem: &Problem,
    inputs: &Inputs,
    v: usize,
    [last, ahead, force]: [DVec3; 3],
    stiffness: f64,
) -> DVec3 {
    let (mut motion, mut weight) = (-force / stiffness, stiffness);
    for pull in pulls_on(inputs, v) {
        weight += pull.stiffness;
        motion += pull.stiffness / weight * (pull.target - ahead - motion);
    }
    for (i, depth, normal) in solid_depths(problem, inputs, v, ahead) {
        if depth <= normal.dot(motion) {
            continue;
        }
        let [before, after] = inputs.parts[i];
        let rest = problem.body.rest(v);
        let path = rest + ahead - after.to_world(before.to_local(rest + last));
        let depth = depth.min(most_parting(problem) - normal.dot(path)) - normal.dot(motion);
        motion += push_out(normal, depth.max(0.0), path + motion, inputs.friction_factor * problem.parts[i].friction);
    }
    stiffness * motion
}

/// The rounds leave a little overlap, which is taken out of what is shown.
pub(super) fn cleared(problem: &Problem, inputs: &Inputs, v: usize, u: DVec3) -> DVec3 {
    solid_depths(problem, inputs, v, u)
        .fold(u, |out, (_, depth, normal)| out + (depth - normal.dot(out - u)).max(0.0) * normal)
}

/// Shares out each vertex's force, given with its displacement: what its springs do not explain is the nearest part's.
pub(super) fn point_forces(
    problem: &Problem,
    inputs: &Inputs,
    vertices: impl Iterator<Item = [DVec3; 2]>,
) -> Vec<PointForce> {
    let mut all = Vec::new();
    for (vertex, [u, mut left]) in vertices.enumerate() {
        let nearest = depths(problem, inputs, vertex, u).max_by(|a, b| a.1.total_cmp(&b.1));
        let is_sprung = pulls_on(inputs, vertex).next().is_some();
        let nearest = nearest.filter(|near| near.1 > -problem.body.cell_size() || (!is_sprung && left != DVec3::ZERO));
        let mut stiffness: f64 = pulls_on(inputs, vertex).map(|pull| pull.stiffness).sum();
        for pull in pulls_on(inputs, vertex) {
            let is_alone = nearest.is_none() && pull.stiffness >= stiffness && pull.stiffness > 0.0;
            let spring = if is_alone { left } else { pull.stiffness * (pull.target - u) };
            all.push(PointForce { vertex, source: Source::Anchor(pull.anchor), force: pull.force + spring });
            (left, stiffness) = (left - spring, stiffness - pull.stiffness);
        }
        all.extend(nearest.map(|near| PointForce { vertex, source: Source::Part(near.0), force: left }));
    }
    all
}
