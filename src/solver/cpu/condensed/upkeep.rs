//! When a new factor, or another try, is worth its cost. It goes by counts and not by the clock, so that runs repeat.

/// About how many iterations cost as much as a new factor.
const REFRESH_COST: f64 = 7.0;
/// The same where the passes over the cells are in single precision.
const CHEAP_REFRESH_COST: f64 = 10.0;
/// The most steps for which a way to minimise is not tried after it has failed.
const LONGEST_PAUSE: usize = 16;
/// The share of its size that a direction has of the one before, with a new factor.
const FRESH_RATE: f64 = 0.15;
/// What a direction costs, in iterations, if the line search has to shorten it.
const SHORTENING_COST: f64 = 0.5;
/// A factor is of no use where the curvature is this many times what it says.
const MOST_CURVATURE_RATIO: f64 = 4.0;
/// A step that is within this factor of its tolerance ends too soon to gain from a new factor.
const NEARLY_DONE: f64 = 20.0;

#[derive(Default)]
pub(super) struct Upkeep {
    refresh_cost: f64,
    /// Iterations that the factor's age has cost so far.
    debt: f64,
    /// The iterations since it was made, and since the step began.
    age: usize,
    iterations: usize,
    last_size: Option<f64>,
}

/// Puts aside what has failed, for twice as many steps each time.
#[derive(Clone, Copy, Default)]
pub(super) struct Pause {
    length: usize,
    left: usize,
}

impl Pause {
    /// Whether this step is one of those. It counts the step.
    pub(super) fn is_on(&mut self) -> bool {
        let is_on = self.left > 0;
        self.left = self.left.saturating_sub(1);
        is_on
    }

    /// Counts a try.
    pub(super) fn count(&mut self, has_worked: bool) {
        if has_worked {
            self.length /= 2;
        } else {
            self.left = self.length;
            self.length = (2 * self.length + 1).min(LONGEST_PAUSE);
        }
    }
}

impl Upkeep {
    /// For a new factor.
    pub(super) fn new(has_shortcuts: bool) -> Self {
        Self { refresh_cost: if has_shortcuts { CHEAP_REFRESH_COST } else { REFRESH_COST }, ..Self::default() }
    }

    pub(super) fn begin_step(&mut self) {
        self.iterations = 0;
        self.last_size = None;
    }

    /// Whether no step has been taken with the factor yet.
    pub(super) fn is_fresh(&self) -> bool {
        self.age == 0
    }

    /// Whether the factor has failed, given the true curvature along the last direction over the expected one.
    pub(super) fn has_failed(&self, curvature_ratio: f64) -> bool {
        self.age > 1 && curvature_ratio > MOST_CURVATURE_RATIO
    }

    /// Counts an iteration whose direction had `size` times the size that is wanted, and of which the share `taken` of
    /// the `free_share` was taken. True if a new factor is due.
    pub(super) fn count(&mut self, size: f64, taken: f64, free_share: f64) -> bool {
        self.age += 1;
        self.iterations += 1;
        if taken < free_share {
            self.debt += SHORTENING_COST;
        }

        // A direction that a collision has cut short says nothing about the rate.
        if let Some(last_size) = std::mem::replace(&mut self.last_size, (free_share == 1.0).then_some(size)) {
            let lost = 1.0 - (size / last_size).ln() / FRESH_RATE.ln();
            self.debt = (self.debt + lost.clamp(-1.0, 2.0)).max(0.0);
        }

        // The best time is early in a step, but not at the guess, which can be far more strained than any solution.
        let patience = match self.iterations {
            2 if self.age > 2 => 0.6,
            _ if size > NEARLY_DONE => 1.0,
            _ => 2.0,
        };
        size > 1.0 && self.debt >= patience * self.refresh_cost
    }
}
