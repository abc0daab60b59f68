//! Contact of a warped body's edges and faces, and of its vertices with a mesh's triangles.
//!
//! Each element finds how its corners must move to clear the features that it meets, and each vertex then goes as far
//! as each of its elements asks.

use glam::DVec3;

use super::touch::push_out;
use crate::physics::crossing::{Corners, blend};
use crate::solver::outline::Element;
use crate::solver::passage::Passage;
use crate::solver::{Inputs, Problem};

/// What the motions are for.
#[derive(Clone, Copy)]
pub(super) enum Aim<'a> {
    /// To find forces. They go on top of these, which each vertex would make if its force were taken away.
    Pressing(&'a [DVec3]),
    /// To take out what overlap is left. An element then moves as a whole, with no friction.
    Clearing,
}

/// The motion of each vertex, for a body that goes from the displacements `last`, which are clear, to `ahead`.
pub(super) fn motions(problem: &Problem, inputs: &Inputs, last: &[DVec3], ahead: &[DVec3], aim: Aim) -> Vec<DVec3> {
    let mut motions = vec![DVec3::ZERO; ahead.len()];
    for &element in &problem.outline.elements {
        let asked = element_motions(problem, inputs, element, [last, ahead], aim);
        for (vertex, asked) in element.vertices.map(|vertex| vertex as usize).into_iter().zip(asked) {
            if asked != DVec3::ZERO && problem.body.free[vertex] {
                let along = asked.normalize();
                let missing = along.dot(asked - motions[vertex]).max(0.0);
                motions[vertex] += missing * along;
            }
        }
    }
    motions
}

fn element_motions(
    problem: &Problem,
    inputs: &Inputs,
    element: Element,
    [last, ahead]: [&[DVec3]; 2],
    aim: Aim,
) -> Corners {
    let vertices = element.vertices.map(|vertex| vertex as usize);
    let last_position = |vertex: usize| problem.body.rest(vertex) + last[vertex];
    let proposed = match aim {
        Aim::Pressing(proposed) => vertices.map(|vertex| proposed[vertex]),
        Aim::Clearing => [DVec3::ZERO; 3],
    };
    let longest = |corners: Corners| corners.map(DVec3::length).into_iter().fold(0.0, f64::max);
    let reach = problem.gap + longest(proposed);
    let travel = longest(vertices.map(|vertex| ahead[vertex] - last[vertex]));

    let mut motions = proposed;
    for (part, features) in problem.outline.features.iter().enumerate() {
        let poses @ [_, pose] = inputs.parts[part];
        let start = |features| Passage::new(problem, element, features, poses, reach + travel, last_position);
        let Some(passage) = features.as_deref().and_then(start) else { continue };
        let end = vertices.map(|vertex| pose.to_local(problem.body.rest(vertex) + ahead[vertex]));
        for approach in passage.approaches_within(end, reach) {
            let weights = approach.separation.weights;
            let normal = pose.rotation * approach.separation.normal;
            let motion = blend(motions, weights);
            let depth = (0.5 * problem.gap - approach.separation.distance - normal.dot(motion)).max(0.0);
            let path = pose.rotation * (blend(end, weights) - blend(passage.carried, weights)) + motion;
            let push =
                push_out(normal, depth, path, problem.parts[part].friction) / DVec3::from(weights).length_squared();
            for (motion, weight) in motions.iter_mut().zip(weights) {
                *motion += if matches!(aim, Aim::Clearing) { depth * normal } else { weight * push };
            }
        }
    }
    [0, 1, 2].map(|corner| motions[corner] - proposed[corner])
}
