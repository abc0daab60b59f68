//! What both ways to minimise a step share: its goal, where the search stands, and the line search.

use super::dense::weighted_square;
use super::{Objective, dot};
use crate::solver::{Budget, Status};

const LINE_SEARCH_TRIALS: usize = 24;
/// Under a loose tolerance, the last correction may change the deformation gradient of a cell by this much.
const MOST_LAST_STRAIN: f64 = 1.0;
/// With [`Shortcuts`](super::space::Shortcuts), that limit is the tolerance in a subspace, and this many times the
/// tolerance with the factor. The mass norm does not see a light toe or tail that is about to buckle.
const STRAINS_OF_TOLERANCE: f64 = 5.0;
/// A direction from a subspace falls short of the minimum, so the tolerance on its length is this share of the usual.
const CAUTION: f64 = 0.3;
/// It also overshoots in stiff cells, so it may end the step though the line search took only this share of it.
const LEAST_SHARE: f64 = 0.3;
/// A smooth motion is mostly the guess, and an error that is small beside the step can be large beside its acceleration,
/// which would change its period. So with shortcuts a step counts as at most so many times its largest correction, and
/// as at least this share of itself.
const CORRECTIONS_OF_STEP: f64 = 7.0;
const LEAST_SCALE: f64 = 0.1;

/// When a search has arrived.
pub(super) struct Goal<'a> {
    pub(super) budget: Budget,
    /// The step that the held coordinates must take.
    pub(super) target: &'a [f64],
    /// A length in the mass norm below which a correction means nothing.
    pub(super) noise: f64,
    /// Whether directions come from a [`TwoLevel`](super::two_level::TwoLevel), and so fall short of the minimum.
    pub(super) is_in_subspace: bool,
}

impl Goal<'_> {
    /// What is left after `step` of the way of the held coordinates. The others are zero.
    pub(super) fn held_motion(&self, energy: &impl Objective, step: &[f64]) -> Vec<f64> {
        let mut motion = vec![0.0; step.len()];
        for &coordinate in energy.held() {
            motion[coordinate] = self.target[coordinate] - step[coordinate];
        }
        motion
    }

    /// The length of a correction to `step` that is small enough to end with, if the `largest` so far had that length.
    pub(super) fn wanted(&self, energy: &impl Objective, step: &[f64], largest: f64) -> f64 {
        let motion = norm(energy, step);
        let scale = if energy.has_shortcuts() {
            (CORRECTIONS_OF_STEP * largest).max(LEAST_SCALE * motion).min(motion)
        } else {
            motion
        };
        self.budget.tolerance * if self.is_in_subspace { CAUTION * scale } else { scale } + self.noise
    }

    /// Whether a last correction of this `size` may be taken with no line search. A large one from an old factor can
    /// overshoot, and the next step's guess would make that worse.
    pub(super) fn needs_no_search(&self, size: f64) -> bool {
        !self.budget.is_loose() || size <= self.noise
    }

    /// Whether a correction that is small for the whole body is so in each cell too. It might crush a toe.
    pub(super) fn is_small_in_cells(&self, energy: &mut impl Objective, direction: &[f64]) -> bool {
        let most = match (energy.has_shortcuts(), self.is_in_subspace) {
            (false, _) => MOST_LAST_STRAIN,
            (true, false) => (STRAINS_OF_TOLERANCE * self.budget.tolerance).min(MOST_LAST_STRAIN),
            (true, true) => self.budget.tolerance,
        };
        !self.budget.is_loose() || energy.largest_strain(direction) <= most
    }

    /// Whether a small correction may end the step after the line search has taken this `share` of it.
    pub(super) fn is_taken(&self, share: f64) -> bool {
        share >= if self.is_in_subspace { LEAST_SHARE } else { 1.0 }
    }
}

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
pub(super) struct Iterate {
    pub(super) step: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    /// The energy and the size of its terms.
    pub(super) energy: [f64; 2],
}

impl Iterate {
    /// After `energy` has changed, or has stood elsewhere.
    pub(super) fn evaluate(&mut self, energy: &mut impl Objective) {
        self.energy = energy.evaluate(&self.step, &mut self.gradient);
    }
}

/// The length in the mass norm.
pub(super) fn norm(energy: &impl Objective, vector: &[f64]) -> f64 {
    weighted_square(energy.masses(), vector).sqrt()
}

/// Halves the free part of a `direction` for as long as that lowers the energy with the pins moved by `held`. No line
/// search checks such a direction, and near buckling it can be huge. It ends standing at `step` again.
pub(super) fn restrain(energy: &mut impl Objective, step: &[f64], held: &[f64], direction: &mut [f64]) {
    let mut gradient = step.to_vec();
    let mut energy_at = |share: f64| {
        let trial: Vec<f64> = step.iter().zip(held).zip(&*direction).map(|((x, pin), d)| x + pin + share * d).collect();
        energy.evaluate(&trial, &mut gradient)[0]
    };
    let mut share = 1.0;
    let mut least = energy_at(share);
    for _ in 0..LINE_SEARCH_TRIALS {
        let halved = energy_at(0.5 * share);
        if !(halved < least && least.is_finite()) {
            break;
        }
        share *= 0.5;
        least = halved;
    }
    direction.iter_mut().for_each(|d| *d *= share);
    energy.evaluate(step, &mut gradient);
}

/// Moves `at` by a share of `direction` up to `most`, and returns that share, or zero if no share would do.
///
/// Any finite energy will do while pins are on their way. Else it `must_descend`. A share below one must
/// also end near the minimum: stopping short of a contact would leave it out of the next Hessian too.
pub(super) fn search(
    energy: &mut impl Objective,
    at: &mut Iterate,
    (direction, most): (&[f64], f64),
    must_descend: bool,
) -> f64 {
    let slope = if must_descend { dot(&at.gradient, direction) } else { 0.0 };
    let mut share = most;
    let mut trial = Iterate { gradient: vec![0.0; direction.len()], ..Iterate::default() };
    let mut bracket = Bracket::new(slope, most);
    for trials in 0..LINE_SEARCH_TRIALS {
        trial.step.clear();
        trial.step.extend(at.step.iter().zip(direction).map(|(step, direction)| step + share * direction));
        trial.energy = energy.evaluate(&trial.step, &mut trial.gradient);
        let there = dot(&trial.gradient, direction);
        let is_lower = trial.energy[0] <= at.energy[0] + 1e-9 * at.energy[1] || there.abs() < -0.1 * slope;
        if !trial.energy[0].is_finite() || (must_descend && (!is_lower || there > -0.5 * slope)) {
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
