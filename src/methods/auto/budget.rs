//! What a budget for the error of a whole run allows each step.

use crate::solver::{Problem, REDUCED_TOLERANCE};

/// The tolerance over the budget. A loose body or a character mostly moves as a whole, which says little about its shape.
const PINNED_SHARE: f64 = 0.8;
const LOOSE_SHARE: f64 = 0.2;
/// See [`hardness`]: a part may have so many times the stiffness of inertia before it counts as hard.
const USUAL_HARDNESS: f64 = 50.0;
/// An integrator that damps nothing keeps each step's error for good, so its budget is so many times smaller.
const UNDAMPED_MARGIN: f64 = 5.0;

/// The turns of Newton's method that a step on the GPU has room for, under the usual budget.
const USUAL_BUDGET: f64 = 0.1;
const FREE_TURNS: f64 = 5.0;
const CONTACT_TURNS: f64 = 9.0;
const ROUGH_CONTACT_TURNS: f64 = 30.0;
/// Each halving of the budget adds this share of those, up to as many as fit in one submit.
const TURNS_OF_HALVING: f64 = 0.5;
const MOST_TURNS: f64 = 36.0;
/// Below this budget that would not be enough, so the host records turns until the step has converged.
const LEAST_RECORDED_BUDGET: f64 = 0.01;
/// The iterations of conjugate gradients that fit in one turn, and in two.
const SHORT_SOLVE: usize = 6;
const LONG_SOLVE: usize = 13;

/// The problem with the tolerance that its budget allows, unless the scene gives one. It has none, and so is that of
/// `full`, if the budget leaves nothing to save; or if it is static, since then no later step makes up for an error.
pub(in crate::methods) fn with_tolerance(mut problem: Problem) -> Problem {
    let share = if problem.body.has_pins() { PINNED_SHARE } else { LOOSE_SHARE };
    let tolerance = share * tightened(&problem);
    if tolerance > REDUCED_TOLERANCE && !problem.is_static {
        problem.settings.tolerance.get_or_insert(tolerance);
    }
    problem
}

/// The problem with all that a step on the GPU may need recorded ahead.
pub(super) fn recorded(mut problem: Problem) -> Problem {
    if problem.body.auto.error < LEAST_RECORDED_BUDGET {
        return problem;
    }
    let (turns, solve) = if problem.has_rough_contact() {
        (ROUGH_CONTACT_TURNS, LONG_SOLVE)
    } else if problem.has_contact() {
        (CONTACT_TURNS, SHORT_SOLVE)
    } else {
        (FREE_TURNS, SHORT_SOLVE)
    };
    let halvings = (USUAL_BUDGET / tightened(&problem)).log2().max(0.0);
    let turns = (turns * (1.0 + TURNS_OF_HALVING * halvings)).min(MOST_TURNS);
    problem.settings.fixed_budget = true;
    problem.settings.iterations.get_or_insert(turns as usize);
    problem.settings.cg_iterations.get_or_insert(if halvings > 1.0 { LONG_SOLVE } else { solve });
    problem
}

/// The budget, made smaller where a small correction does not mean a small error. The two levels take two kinds of body
/// for far stiffer than they are: a nearly incompressible one, and a hard one that turns.
fn tightened(problem: &Problem) -> f64 {
    let false_stiffness = hardness(problem).max(problem.body.incompressibility());
    let margin = if problem.usual_scheme.damps_little() { UNDAMPED_MARGIN } else { 1.0 };
    problem.body.auto.error / (false_stiffness * margin)
}

/// The frequency of a wave as long as the body, in its hardest material, over that which is usual for this step.
///
/// Pins do not excuse a body, since it may turn about them or about a thin neck.
fn hardness(problem: &Problem) -> f64 {
    let body = &problem.body;
    let hardest = body.cells.iter().map(|cell| cell.material.young()).fold(0.0, f64::max);
    let squared_frequency = body.frequency_scale() * hardest / body.mean_young();
    (squared_frequency / (USUAL_HARDNESS * problem.usual_scheme.inertia)).sqrt()
}
