//! Newton's method with a line search. A factor is kept, across steps too, while L-BFGS can make up for its age.

use super::{Objective, add_scaled, dot};
use crate::solver::{Budget, Status};

/// About how many iterations cost as much as a new Hessian.
const REFRESH_COST: usize = 6;
/// Secant pairs kept.
const MEMORY: usize = 8;
const LINE_SEARCH_TRIALS: usize = 24;

/// How a step ended.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Outcome {
    pub(crate) iterations: usize,
    pub(crate) converged: bool,
    /// A pin or a collider did not get to where it should be.
    pub(crate) blocked: bool,
    pub(crate) non_finite: bool,
}

impl Outcome {
    pub(crate) fn status(self) -> Status {
        let (iterations, unconverged, blocked) =
            (self.iterations as u64, (!self.converged).into(), self.blocked.into());
        Status { iterations, unconverged, blocked, non_finite: self.non_finite, ..Status::default() }
    }
}

/// Where the search stands.
#[derive(Clone, Default)]
struct Iterate {
    step: Vec<f64>,
    gradient: Vec<f64>,
    /// The energy and the size of its terms.
    energy: [f64; 2],
}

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
}

impl Newton {
    pub(crate) fn new(budget: Budget) -> Self {
        Self { budget, signature: None, debt: REFRESH_COST, fewest: 0, wary: 0, secants: Vec::new() }
    }

    /// Finds the step of least energy, starting from `guess`, whose held coordinates end as in `target`.
    /// `noise` is a length in the mass norm below which a correction means nothing.
    pub(crate) fn minimize(
        &mut self,
        energy: &mut impl Objective,
        [guess, target]: [&[f64]; 2],
        noise: f64,
    ) -> (Vec<f64>, Outcome) {
        let zero = vec![0.0; guess.len()];
        let mut at = Iterate { step: zero.clone(), gradient: zero.clone(), energy: [0.0; 2] };
        let free_share = energy.look_ahead(&zero, guess).free_share;
        if search(energy, &mut at, (guess, free_share), None) == 0.0 {
            at.energy = energy.evaluate(&zero, &mut at.gradient);
        }
        self.secants.clear();

        let mut outcome = Outcome::default();
        let (mut stale, mut cautious, mut age, mut last_size) =
            (self.signature.is_none() || energy.is_renewed(), false, 0, f64::INFINITY);
        // A guess can be far more strained than any solution, so a factor that is due waits for the second iteration.
        let mut is_due = self.debt >= REFRESH_COST && !energy.is_renewed();
        let mut held = zero;
        while outcome.iterations < self.budget.iterations && at.energy[0].is_finite() {
            outcome.iterations += 1;
            if energy.guard() {
                at.energy = energy.evaluate(&at.step, &mut at.gradient);
            }
            energy.held().iter().for_each(|&i| held[i] = target[i] - at.step[i]);
            let lifting = norm(energy, &held) > noise;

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
                at.energy = energy.evaluate(&at.step, &mut at.gradient);
                self.secants.clear();
                continue;
            }
            let wanted = self.budget.tolerance * norm(energy, &at.step) + noise;
            if !lifting && outlook.settled && size <= wanted {
                if !energy.is_fragile() {
                    add_scaled(&mut at.step, 1.0, &direction);
                }
                outcome.converged = true;
                break;
            }

            let before = at.clone();
            let taken = search(energy, &mut at, (&direction, outlook.free_share), (!lifting).then_some(&before));
            if taken > 0.0 && energy.stiffen(outlook, taken == 1.0) {
                at.energy = energy.evaluate(&at.step, &mut at.gradient);
            } else if taken == 0.0 {
                at.energy = energy.evaluate(&at.step, &mut at.gradient);
                if stale && cautious {
                    break;
                }
            } else if !lifting {
                self.remember(&before, &at);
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
        // A step that did not converge is cut short before any vertex enters a collider.
        if !outcome.converged && energy.guard() {
            energy.evaluate(&at.step, &mut at.gradient);
        }
        let share = energy.clear_share();
        outcome.blocked =
            share.is_none() || (!outcome.converged && norm(energy, &held) > 1e-3 * norm(energy, target) + noise);
        at.step.iter_mut().for_each(|x| *x *= share.unwrap_or(1.0));
        outcome.non_finite = !at.energy[0].is_finite();
        self.fewest = self.fewest.min(outcome.iterations);
        self.debt += if outcome.converged { outcome.iterations - self.fewest } else { REFRESH_COST };
        (at.step, outcome)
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

/// The length in the mass norm.
fn norm(energy: &impl Objective, vector: &[f64]) -> f64 {
    energy.masses().iter().zip(vector).map(|(mass, x)| mass * x * x).sum::<f64>().sqrt()
}

/// Halves the free part of a `direction` for as long as that lowers the energy with the pins moved by `held`. No line
/// search checks such a direction, and near buckling it can be huge. It ends standing at `step` again.
fn restrain(energy: &mut impl Objective, step: &[f64], held: &[f64], direction: &mut [f64]) {
    let mut gradient = step.to_vec();
    let mut energy_at = |share: f64| {
        let trial: Vec<f64> = step.iter().zip(held).zip(&*direction).map(|((x, pin), d)| x + pin + share * d).collect();
        energy.evaluate(&trial, &mut gradient)[0]
    };
    let (mut share, mut least) = (1.0, energy_at(1.0));
    for _ in 0..LINE_SEARCH_TRIALS {
        let halved = energy_at(0.5 * share);
        if !(halved < least && least.is_finite()) {
            break;
        }
        (share, least) = (0.5 * share, halved);
    }
    direction.iter_mut().for_each(|d| *d *= share);
    energy.evaluate(step, &mut gradient);
}

/// Moves `at` by a share of `direction` up to `most`, and returns that share, or zero if no share would do.
///
/// Any finite energy will do while pins are on their way. Else it must `descend` from there. A share below one must
/// also end near the minimum: stopping short of a contact would leave it out of the next Hessian too.
fn search(
    energy: &mut impl Objective,
    at: &mut Iterate,
    (direction, most): (&[f64], f64),
    descend: Option<&Iterate>,
) -> f64 {
    let slope = descend.map_or(0.0, |from| dot(&from.gradient, direction));
    let (mut share, mut trial, mut bracket) = (most, at.clone(), Bracket::new(slope, most));
    for trials in 0..LINE_SEARCH_TRIALS {
        trial.step.clone_from(&at.step);
        add_scaled(&mut trial.step, share, direction);
        trial.energy = energy.evaluate(&trial.step, &mut trial.gradient);
        let there = dot(&trial.gradient, direction);
        let lower =
            |from: &Iterate| trial.energy[0] <= from.energy[0] + 1e-9 * from.energy[1] || there.abs() < -0.1 * slope;
        if !trial.energy[0].is_finite() || descend.is_some_and(|from| !lower(from) || there > -0.5 * slope) {
            let usable = trial.energy[0].is_finite() && there > 0.0;
            (bracket.beyond, bracket.long) = (bracket.long, [share, if usable { there } else { 0.0 }]);
        } else if there < 0.7 * slope && bracket.long[1] > 0.0 && trials < LINE_SEARCH_TRIALS / 2 {
            bracket.short = [share, there];
        } else {
            *at = trial;
            return share;
        }
        share = bracket.next();
    }
    0.0
}

/// Shares of a direction around the minimum, each with the slope there, or zero where that is no guide.
struct Bracket {
    short: [f64; 2],
    long: [f64; 2],
    /// The `long` before this one.
    beyond: [f64; 2],
}

impl Bracket {
    fn new(slope: f64, most: f64) -> Self {
        Self { short: [0.0, slope], long: [most, 0.0], beyond: [most, 0.0] }
    }

    /// Past a contact the slope rises steeply and straight, so two points there tell where it is zero.
    fn next(&self) -> f64 {
        let Self { short, long, beyond } = *self;
        let root = |other: [f64; 2]| {
            (long[0] - short[0] - long[1] * (other[0] - long[0]) / (other[1] - long[1])) / (long[0] - short[0])
        };
        let part = if long[1] <= 0.0 {
            0.5
        } else if beyond[1] > long[1] && root(beyond) > 0.0 {
            root(beyond).clamp(0.02, 0.98)
        } else {
            root(short).clamp(0.25, 0.75)
        };
        short[0] + part * (long[0] - short[0])
    }
}
