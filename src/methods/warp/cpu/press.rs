//! The rounds that find the forces of contact and springs; see [`touch`].

use glam::DVec3;
use rayon::prelude::*;

use super::graze::{Course, Grazing};
use super::{CpuWarp, VERTICES_PER_TASK};
use crate::methods::warp::touch;
use crate::physics::crossing::Corners;
use crate::solver::Inputs;

/// A change of the forces.
struct Proposal {
    /// On each vertex, and the parts of that which are some elements'.
    changes: Vec<DVec3>,
    of_elements: Vec<(usize, Corners)>,
    /// The sum of the squares of the vertices' own parts and of the elements'.
    size: f64,
}

impl CpuWarp {
    /// Drops the forces that no contact or spring can have left over.
    pub(super) fn release(&mut self, inputs: &Inputs) {
        let problem = &self.plan.problem;
        let nodes = self.nodes.par_iter_mut().enumerate().with_min_len(4 * VERTICES_PER_TASK);
        let released =
            nodes.filter(|(v, node)| node.force != DVec3::ZERO && !touch::can_be_pressed(problem, inputs, *v));
        released.for_each(|(_, node)| node.force = DVec3::ZERO);
    }

    /// Takes rounds until the forces have settled, and adds what they do to `solution`.
    pub(super) fn press(&mut self, inputs: &Inputs, solution: &mut [DVec3], most_rounds: usize, grazing: &mut Grazing) {
        for _ in 0..most_rounds {
            let proposal = self.propose(inputs, solution, grazing);
            let forces: f64 = self.nodes.iter().map(|node| node.force.length_squared()).sum();
            if proposal.size <= touch::SETTLED.powi(2) * forces {
                return;
            }

            // One solve tells what those changes would do.
            let at_rest = |(v, &change): (usize, &DVec3)| {
                if change == DVec3::ZERO { change } else { self.nodes[v].turn.conjugate() * change }
            };
            let loads: Vec<DVec3> = proposal.changes.iter().enumerate().map(at_rest).collect();
            let mut response = loads.clone();
            self.plan.linear.solve(&mut response);
            self.solves += 1;
            let work: f64 = loads.iter().zip(&response).map(|(load, response)| load.dot(*response)).sum();
            if work <= 0.0 {
                return;
            }

            // Take no more than closes the gaps, and go by that stiffness next.
            let share = (proposal.size / (work * self.stiffness)).min(1.0);
            self.nodes.iter_mut().zip(proposal.changes).for_each(|(node, change)| node.force += share * change);
            for (element, changes) in proposal.of_elements {
                self.element_forces[element]
                    .iter_mut()
                    .zip(changes)
                    .for_each(|(force, change)| *force += share * change);
            }
            solution.iter_mut().zip(response).for_each(|(total, response)| *total += share * response);
            self.stiffness = proposal.size / work;
        }
    }

    /// For where `solution` would take the body.
    fn propose(&self, inputs: &Inputs, solution: &[DVec3], grazing: &mut Grazing) -> Proposal {
        let problem = &self.plan.problem;
        let vertices = || (0..solution.len()).into_par_iter().with_min_len(VERTICES_PER_TASK);
        let warped: Vec<DVec3> = vertices().map(|v| self.nodes[v].warped).collect();
        let rigid = self.rigid_motions(solution);
        let ahead: Vec<DVec3> = vertices().map(|v| warped[v] + self.heading(v, solution[v], rigid)).collect();

        // The elements, and what they have put on the vertices so far.
        let course = Course { clear: &self.shown, last: &warped, ahead: &ahead };
        let of_elements = grazing.force_changes(problem, inputs, course, &self.element_forces, self.stiffness);
        let at_free_corners = |element: usize, vectors: Corners| {
            let vertices = problem.outline.elements[element].vertices.map(|vertex| vertex as usize);
            vertices.into_iter().zip(vectors).filter(|&(v, _)| problem.body.free[v])
        };
        let mut grazed = vec![DVec3::ZERO; solution.len()];
        for &(element, _) in &of_elements {
            at_free_corners(element, self.element_forces[element]).for_each(|(v, force)| grazed[v] += force);
        }

        // The vertices by themselves, and then with their elements.
        let change = |v: usize| {
            let own_force = self.nodes[v].force - grazed[v];
            touch::force_change(problem, inputs, v, [warped[v], ahead[v], own_force], self.stiffness)
        };
        let mut changes: Vec<DVec3> = vertices().map(change).collect();
        let mut size = changes.iter().map(|change| change.length_squared()).sum();
        for &(element, of_corners) in &of_elements {
            for (v, change) in at_free_corners(element, of_corners) {
                changes[v] += change;
                size += change.length_squared();
            }
        }
        Proposal { changes, of_elements, size }
    }

    /// Takes the warped body clear of the colliders.
    pub(super) fn show(&mut self, inputs: &Inputs, grazing: &mut Grazing) {
        let problem = &self.plan.problem;
        let vertices = self.nodes.par_iter().enumerate().with_min_len(VERTICES_PER_TASK);
        let mut cleared: Vec<DVec3> =
            vertices.map(|(v, node)| touch::cleared(problem, inputs, v, node.warped)).collect();
        if !problem.outline.elements.is_empty() {
            let course = Course { clear: &self.shown, last: &self.shown, ahead: &cleared };
            let grazed = grazing.clearings(problem, inputs, course, &self.element_forces);
            cleared.iter_mut().zip(grazed).for_each(|(cleared, grazed)| *cleared += grazed);
        }
        self.shown = cleared;
    }
}
