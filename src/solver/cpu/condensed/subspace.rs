//! The same iterations with a [`TwoLevel`](crate::solver::cpu::two_level::TwoLevel) in place of the factor. They cost
//! a fraction of the others, and are all that a smooth motion or a gentle dent needs.

use super::model::Model;
use super::{Condensed, Progress, Taken};
use crate::solver::cpu::Condensable;
use crate::solver::cpu::search::{Goal, Iterate, Outcome};

/// A step is better off with the factor after so many iterations, or when so few have not halved its corrections.
const MOST_ITERATIONS: usize = 40;
const PATIENCE: usize = 8;

impl Condensed {
    /// As [`Condensed::minimize`]. False if the energy has no subspace too.
    pub(in crate::solver::cpu) fn minimize_in_subspace(
        &mut self,
        energy: &mut impl Condensable,
        at: &mut Iterate,
        goal: &Goal,
        outcome: &mut Outcome,
    ) -> bool {
        if self.subspace_pause.is_on() || !energy.enter_subspace() {
            return false;
        }
        self.inverse.clear();
        let goal = &Goal { is_in_subspace: true, ..*goal };
        let has_ended = self.iterate_in_subspace(energy, at, goal, outcome).is_some();
        energy.leave_subspace();
        self.subspace_pause.count(has_ended);
        has_ended
    }

    fn iterate_in_subspace(
        &mut self,
        energy: &mut impl Condensable,
        at: &mut Iterate,
        goal: &Goal,
        outcome: &mut Outcome,
    ) -> Option<()> {
        let mut last: Option<Taken> = None;
        let mut sizes = Vec::new();
        while outcome.iterations < goal.budget.iterations && at.energy[0].is_finite() {
            outcome.iterations += 1;
            if energy.guard() {
                at.evaluate(energy);
                last = None;
            }
            let model = Model::new(energy, &at.gradient, &self.memory);
            let earlier = last.take().filter(|_| model.is_continued);
            match self.follow(energy, at, goal, model, earlier)? {
                Progress::Converged => {
                    outcome.converged = true;
                    break;
                }
                Progress::Outdated => {}
                Progress::Stuck => return None,
                Progress::Moved(moved) => {
                    sizes.push(moved.size / moved.wanted);
                    if is_stalling(&sizes) && outcome.iterations < goal.budget.iterations {
                        return None;
                    }
                    last = moved.taken;
                }
            }
        }
        Some(())
    }
}

/// Whether directions of these `sizes`, over that which is wanted, are not going to end the step soon.
fn is_stalling(sizes: &[f64]) -> bool {
    let least = |sizes: &[f64]| sizes.iter().copied().fold(f64::INFINITY, f64::min);
    let (earlier, lately) = sizes.split_at(sizes.len().saturating_sub(PATIENCE));
    sizes.len() >= MOST_ITERATIONS || least(lately) > (0.5 * least(earlier)).max(1.0)
}
