//! Newton's method with a line search. A factor is kept, across steps too, while L-BFGS can make up for its age.

use super::condensed::Condensed;
use super::search::{Goal, Iterate, Outcome, norm, restrain, search};
use super::{Condensable, Objective, add_scaled, dot};
use crate::solver::Budget;

/// About how many iterations cost as much as a new Hessian.
const REFRESH_COST: usize = 6;
/// Secant pairs kept.
const MEMORY: usize = 8;

pub(crate) struct Newton {
    pub(crate) budget: Budget,
    /// [`Objective::signature`] when the factor was made.
    signature: Option<[f64; 4]>,
    /// Iterations that the factor's age has cost so far.
    debt: usize,
    /// The fewest iterations that a step has taken with this factor.
    fewest: usize,
    /// Refreshes for which the exact Hessian is not tried, since it was indefinite.
    wary: usize,
    /// Changes of the step and of the gradient.
    secants: Vec<[Vec<f64>; 2]>,
    /// The faster way for full order in contact. Newton's own goes on where that gives up.
    condensed: Condensed,
}

impl Newton {
    pub(crate) fn new(budget: Budget) -> Self {
        Self {
            budget,
            signature: None,
            debt: REFRESH_COST,
            fewest: 0,
            wary: 0,
            secants: Vec::new(),
            condensed: Condensed::default(),
        }
    }

    /// Finds the step of least energy, starting from `guess`, whose held coordinates end as in `target`.
    /// `noise` is a length in the mass norm below which a correction means nothing.
    pub(crate) fn minimize(
        &mut self,
        energy: &mut impl Condensable,
        [guess, target]: [&[f64]; 2],
        noise: f64,
    ) -> (Vec<f64>, Outcome) {
        let (mut at, mut outcome) = self.search(energy, [guess, target], noise);
        let goal = Goal { budget: self.budget, target, noise, is_in_subspace: false };

        // A step that did not converge is cut short before any vertex enters a collider.
        if !outcome.converged && energy.guard() {
            at.evaluate(energy);
        }
        let share = energy.clear_share();
        let is_behind = || norm(energy, &goal.held_motion(energy, &at.step)) > 1e-3 * norm(energy, target) + noise;
        outcome.blocked = share.is_none() || (!outcome.converged && is_behind());
        at.step.iter_mut().for_each(|x| *x *= share.unwrap_or(1.0));
        outcome.non_finite = !at.energy[0].is_finite();
        (at.step, outcome)
    }

    /// The search of [`Newton::minimize`], which may end inside a collider if it does not converge.
    pub(super) fn search(
        &mut self,
        energy: &mut impl Condensable,
        [guess, target]: [&[f64]; 2],
        noise: f64,
    ) -> (Iterate, Outcome) {
        let zero = vec![0.0; guess.len()];
        let mut at = Iterate { step: zero.clone(), gradient: zero.clone(), energy: [0.0; 2] };
        let free_share = energy.look_ahead(&zero, guess).free_share;
        if search(energy, &mut at, (guess, free_share), false) == 0.0 {
            at.evaluate(energy);
        }

        self.condensed.begin_step();

        // Each way goes on where a cheaper one has given up.
        let goal = Goal { budget: self.budget, target, noise, is_in_subspace: false };
        let mut outcome = Outcome::default();
        let has_ended = self.condensed.minimize_in_subspace(energy, &mut at, &goal, &mut outcome)
            || (energy.is_condensable() && self.condensed.minimize(energy, &mut at, &goal, &mut outcome));
        if has_ended || outcome.iterations > 0 {
            self.signature = None;
        }
        if !has_ended {
            self.iterate(energy, &mut at, &goal, &mut outcome);
        }
        (at, outcome)
    }

    /// Goes on from `at`, with contact in the factor.
    fn iterate(&mut self, energy: &mut impl Objective, at: &mut Iterate, goal: &Goal, outcome: &mut Outcome) {
        self.secants.clear();
        let mut stale = self.signature.is_none() || energy.is_renewed();
        let mut cautious = false;
        let mut age = 0;
        let mut last_size = f64::INFINITY;
        // A guess can be far more strained than any solution, so a factor that is due waits for the second iteration.
        let mut is_due = self.debt >= REFRESH_COST && !energy.is_renewed();
        while outcome.iterations < self.budget.iterations && at.energy[0].is_finite() {
            outcome.iterations += 1;
            if energy.guard() {
                at.evaluate(energy);
            }
            let held = goal.held_motion(energy, &at.step);
            let lifting = norm(energy, &held) > goal.noise;

            // Contacts come and go much faster than the elastic stiffness changes.
            let changed = |(now, then): (f64, f64)| now.is_infinite() || (now - then).abs() > 0.2 * now.min(then);
            let refactor = stale
                || cautious
                || energy.signature().into_iter().zip(self.signature.unwrap_or_default()).any(changed);
            if refactor && !self.refactor(energy, stale, cautious) {
                break;
            }
            age = if stale { 0 } else { age + 1 };

            let mut direction = at.gradient.clone();
            if lifting {
                self.secants.clear();
                energy.add_lifting(&held, &mut direction);
            }
            self.descend(energy, &mut direction);
            let size = norm(energy, &direction);
            if !size.is_finite() {
                at.energy[0] = f64::NAN;
                break;
            }
            if lifting && size > norm(energy, &at.step) && !energy.needs_look_ahead() {
                restrain(energy, &at.step, &held, &mut direction);
            }
            add_scaled(&mut direction, 1.0, &held);
            let outlook = energy.look_ahead(&at.step, &direction);
            if outlook.outdated {
                at.evaluate(energy);
                self.secants.clear();
                continue;
            }
            let wanted = goal.wanted(energy, &at.step, f64::INFINITY);
            let is_last = !lifting && outlook.settled && size <= wanted;
            if is_last && goal.needs_no_search(size) {
                if !energy.is_fragile() {
                    add_scaled(&mut at.step, 1.0, &direction);
                }
                outcome.converged = true;
                break;
            }

            let before = at.clone();
            let taken = search(energy, at, (&direction, outlook.free_share), !lifting);
            if is_last && taken == 1.0 && goal.is_small_in_cells(energy, &direction) {
                outcome.converged = !energy.guard();
                if outcome.converged {
                    break;
                }
                at.evaluate(energy);
                continue;
            }
            if taken > 0.0 && energy.stiffen(outlook, taken == 1.0) {
                at.evaluate(energy);
            } else if taken == 0.0 {
                at.evaluate(energy);
                if stale && cautious {
                    break;
                }
            } else if !lifting {
                self.remember(&before, at);
            }
            cautious = taken <= 0.0 || taken < 0.5 * outlook.free_share;
            let slow = outlook.free_share == 1.0 && size > 0.5 * last_size && size > 4.0 * wanted;
            stale = std::mem::take(&mut is_due)
                || taken == 0.0
                || age >= REFRESH_COST + 2
                || (age >= 1 && cautious)
                || (age >= 2 && slow);
            last_size = size;
        }
        self.fewest = self.fewest.min(outcome.iterations);
        self.debt += if outcome.converged { outcome.iterations - self.fewest } else { REFRESH_COST };
    }

    /// Makes a definite factor: of the exact Hessian if it is, else of the projected one, else of that with more mass.
    fn refactor(&mut self, energy: &mut impl Objective, stale: bool, cautious: bool) -> bool {
        self.secants.clear();
        self.signature = Some(energy.signature());
        if stale {
            energy.linearize(self.wary > 0);
            (self.debt, self.fewest, self.wary) = (0, usize::MAX, self.wary.saturating_sub(1));
        }
        if energy.factor(cautious, 0.0) {
            return true;
        }
        self.wary = 2;
        energy.linearize(true);
        let scale = energy.frequency_scale();
        [0.0, 1e-6, 1e-3, 1.0, 1e3].into_iter().any(|extra| energy.factor(cautious, extra * scale))
    }

    /// Turns a gradient into the quasi-Newton step, by the two-loop recursion.
    fn descend(&self, energy: &mut impl Objective, vector: &mut [f64]) {
        let mut shares = Vec::with_capacity(self.secants.len());
        for [step, change] in self.secants.iter().rev() {
            let curvature = dot(step, change);
            let share = dot(step, vector) / curvature;
            add_scaled(vector, -share, change);
            shares.push((share, curvature));
        }
        energy.solve(vector);
        for ([step, change], (share, curvature)) in self.secants.iter().zip(shares.into_iter().rev()) {
            add_scaled(vector, share - dot(change, vector) / curvature, step);
        }
        vector.iter_mut().for_each(|x| *x = -*x);
    }

    fn remember(&mut self, before: &Iterate, after: &Iterate) {
        let difference = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>();
        let (step, change) = (difference(&after.step, &before.step), difference(&after.gradient, &before.gradient));
        if dot(&step, &change) > -1e-3 * dot(&step, &before.gradient) {
            if self.secants.len() == MEMORY {
                self.secants.remove(0);
            }
            self.secants.push([step, change]);
        }
    }
}
