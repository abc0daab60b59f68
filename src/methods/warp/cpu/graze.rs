//! Contact of a warped body's edges and faces, and of its vertices with a mesh's triangles.
//!
//! Each element has forces of its own on its corners, which the rounds of [`touch`](crate::methods::warp::touch) move as
//! they do a vertex's. Were they only kept as sums at the vertices, elements that share one would each answer for all of
//! its force, and contact would feed itself.

use glam::DVec3;
use rayon::prelude::*;

use crate::methods::warp::touch::{most_parting, push_out};
use crate::physics::crossing::{Corners, blend};
use crate::solver::outline::Element;
use crate::solver::passage::Passage;
use crate::solver::{Inputs, Problem};

/// The displacements of a step.
#[derive(Clone, Copy)]
pub(super) struct Course<'a> {
    /// Where the last step ended: as it was shown, and as it was warped.
    pub(super) clear: &'a [DVec3],
    pub(super) last: &'a [DVec3],
    pub(super) ahead: &'a [DVec3],
}

/// What an element's motions are for.
#[derive(Clone, Copy)]
enum Aim {
    /// To find forces. They go on top of these, which its corners would make if its forces were taken away.
    Pressing(Corners),
    /// To take out what overlap is left. It then moves as a whole, with no friction.
    Clearing,
}

/// Fewer elements than this are not worth a second thread.
const ELEMENTS_PER_TASK: usize = 128;
/// The elements are sought with this multiple of the reach that is needed, so that they serve a few rounds.
const SPARE_REACH: f64 = 1.5;

/// The elements that have a force, or may meet a collider in one step.
#[derive(Default)]
pub(super) struct Grazing {
    elements: Vec<usize>,
    /// No other one does unless it moves by more than this.
    reach: f64,
}

impl Grazing {
    /// The change of each such element's `forces`, if each length that it is off takes `stiffness`.
    pub(super) fn force_changes(
        &mut self,
        problem: &Problem,
        inputs: &Inputs,
        course: Course,
        forces: &[Corners],
        stiffness: f64,
    ) -> Vec<(usize, Corners)> {
        self.seek(problem, inputs, course, forces);
        let change = |&index: &usize| {
            let unforced = forces[index].map(|force| -force / stiffness);
            let motions =
                element_motions(problem, inputs, problem.outline.elements[index], course, Aim::Pressing(unforced));
            (index, motions.map(|motion| stiffness * motion))
        };
        self.elements.par_iter().with_min_len(ELEMENTS_PER_TASK).map(change).collect()
    }

    /// The motion of each vertex that goes as far as each of its elements asks, to clear the features at `ahead`.
    pub(super) fn clearings(
        &mut self,
        problem: &Problem,
        inputs: &Inputs,
        course: Course,
        forces: &[Corners],
    ) -> Vec<DVec3> {
        self.seek(problem, inputs, course, forces);
        let elements = || self.elements.iter().map(|&index| problem.outline.elements[index]);
        let mut motions = vec![DVec3::ZERO; course.ahead.len()];
        for element in elements() {
            let asked = element_motions(problem, inputs, element, course, Aim::Clearing);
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

    /// Finds them anew if the body has gone past the reach.
    fn seek(&mut self, problem: &Problem, inputs: &Inputs, Course { clear, ahead, .. }: Course, forces: &[Corners]) {
        let squares = problem.outline.vertices.iter().map(|&v| ahead[v as usize].distance_squared(clear[v as usize]));
        let needed = problem.gap + squares.fold(0.0, f64::max).sqrt();
        if needed <= self.reach {
            return;
        }
        let reach = SPARE_REACH * needed;
        let position = |vertex: usize| problem.body.rest(vertex) + clear[vertex];
        let is_near = |element: Element| {
            let mut parts = problem.outline.features.iter().zip(&inputs.parts);
            parts.any(|(features, &poses)| {
                features
                    .as_deref()
                    .is_some_and(|features| Passage::new(problem, element, features, poses, reach, position).is_some())
            })
        };
        let is_wanted =
            |&index: &usize| forces[index] != Corners::default() || is_near(problem.outline.elements[index]);
        self.elements =
            (0..forces.len()).into_par_iter().with_min_len(8 * ELEMENTS_PER_TASK).filter(is_wanted).collect();
        self.reach = reach;
    }
}

/// How its corners must move, from where they are `ahead`.
fn element_motions(
    problem: &Problem,
    inputs: &Inputs,
    element: Element,
    Course { clear, last, ahead }: Course,
    aim: Aim,
) -> Corners {
    let vertices = element.vertices.map(|vertex| vertex as usize);
    let clear_position = |vertex: usize| problem.body.rest(vertex) + clear[vertex];
    let proposed = match aim {
        Aim::Pressing(proposed) => proposed,
        Aim::Clearing => [DVec3::ZERO; 3],
    };
    let longest = |corners: Corners| corners.map(DVec3::length).into_iter().fold(0.0, f64::max);
    let reach = problem.gap + longest(proposed).min(problem.outline.longest_edge);
    let travel = longest(vertices.map(|vertex| ahead[vertex] - clear[vertex]));

    let mut motions = proposed;
    for (part, features) in problem.outline.features.iter().enumerate() {
        let poses @ [_, pose] = inputs.parts[part];
        let start = |features| Passage::new(problem, element, features, poses, reach + travel, clear_position);
        let Some(passage) = features.as_deref().and_then(start) else { continue };
        let end = vertices.map(|vertex| pose.to_local(problem.body.rest(vertex) + ahead[vertex]));
        for approach in passage.approaches_within(end, reach) {
            let weights = approach.separation.weights;
            let normal = pose.rotation * approach.separation.normal;
            let motion = blend(motions, weights);
            let depth = 0.5 * problem.gap - approach.separation.distance;
            if matches!(aim, Aim::Clearing) {
                let push = (depth - normal.dot(motion)).max(0.0) * normal;
                motions = motions.map(|motion| motion + push);
                continue;
            }
            let overlap = blend(vertices.map(|vertex| clear[vertex] - last[vertex]), weights);
            let path = pose.rotation * (blend(end, weights) - blend(passage.carried, weights)) + overlap;
            let depth = depth.min(most_parting(problem) - normal.dot(path)) - normal.dot(motion);
            let push =
                push_out(normal, depth.max(0.0), path + motion, inputs.friction_factor * problem.parts[part].friction);
            for (motion, weight) in motions.iter_mut().zip(weights) {
                *motion += weight / DVec3::from(weights).length_squared() * push;
            }
        }
    }
    motions
}
