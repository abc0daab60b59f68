//! What a budget for the error of a whole run allows each step.

use crate::solver::{Problem, REDUCED_TOLERANCE};

/// The tolerance over the budget. A loose body mostly moves as a whole, which says little about its shape.
const PINNED_SHARE: f64 = 1.0;
const LOOSE_SHARE: f64 = 0.25;

/// The turns of Newton's method that a step on the GPU has room for under [`USUAL_BUDGET`]: with no collider, with
/// some, and where the body can fall on them or rub on them.
const TURNS: [f64; 3] = [4.0, 7.0, 24.0];
const USUAL_BUDGET: f64 = 0.1;
/// Each halving of the budget adds this share of those, up to as many as fit in one submit.
const TURNS_OF_HALVING: f64 = 0.5;
const MOST_TURNS: f64 = 36.0;
/// Below this budget that would not be enough, so the host records turns until the step has converged.
const LEAST_RECORDED_BUDGET: f64 = 0.01;
/// Of conjugate gradients in a solve: those of one turn, and of two for the hardest of those cases or a tight budget.
const CG_ITERATIONS: [usize; 2] = [6, 13];

/// The problem with the tolerance that its budget allows, unless the scene gives one. It has none, and so is that of
/// `full`, if the budget leaves nothing to save; or if it is static, since then no later step makes up for an error.
pub(in crate::methods) fn with_tolerance(mut problem: Problem) -> Problem {
    let share = if problem.body.has_pins() { PINNED_SHARE } else { LOOSE_SHARE };
    let tolerance = share * problem.body.auto.error;
    if tolerance > REDUCED_TOLERANCE && !problem.is_static {
        problem.settings.tolerance.get_or_insert(tolerance);
    }
    problem
}

/// The problem with all that a step on the GPU may need recorded ahead.
pub(super) fn recorded(mut problem: Problem) -> Problem {
    let budget = problem.body.auto.error;
    if budget < LEAST_RECORDED_BUDGET {
        return problem;
    }
    let is_rough = problem.has_rough_contact();
    let turns = TURNS[usize::from(problem.has_contact()) + usize::from(is_rough)];
    let halvings = (USUAL_BUDGET / budget).log2().max(0.0);
    let turns = (turns * (1.0 + TURNS_OF_HALVING * halvings)).min(MOST_TURNS);
    problem.settings.fixed_budget = true;
    problem.settings.iterations.get_or_insert(turns as usize);
    problem.settings.cg_iterations.get_or_insert(CG_ITERATIONS[usize::from(is_rough || halvings > 1.0)]);
    problem
}
