//! Full order in contact, with contact condensed: it stays out of the sparse factor, which can then last many steps.
//!
//! Each iteration solves for barriers and friction as they are, on a body that is linear about where it stands. That is
//! a small dense problem among the vertices that touch. The iterations are left with the body's own nonlinearity, for
//! which BFGS makes up, so this is a proximal quasi-Newton method. Bodies that meet in too many
//! places for that solve the same problem with one sparse factor of them all.

mod augmented;
mod coupled;
mod dual;
mod inverse;
mod model;
mod subspace;
mod upkeep;

use coupled::Coupled;
use inverse::{Inverse, Secant};
use model::{Model, Remembered, surprise};
use upkeep::{Pause, Upkeep};

use super::search::{Goal, Iterate, Outcome, norm, restrain, search};
use super::{Condensable, Outlook, add_scaled, dot};

/// Newton's own method gets this many of a step's iterations if the others have not sufficed, and were as many.
const RESERVED_ITERATIONS: usize = 70;
/// A direction is solved for again, with the collisions that it would have, until this share of it is free,
const FREE_ENOUGH: f64 = 0.9;
/// or this many times, or until that share changes by less than this part of itself.
const MOST_DETOURS: usize = 8;
const LEAST_GAIN: f64 = 0.02;
/// The factor is turned anew when the iterates have moved by this share of the step.
const TURNING_SHARE: f64 = 0.2;
/// Friction in the next step goes by the distances in this one, so they must be as expected to a share of the gap:
/// the tolerance, within these bounds.
const SURPRISE: [f64; 2] = [0.02, 0.1];

#[derive(Default)]
pub(super) struct Condensed {
    /// Whether the energy's factor is one without contact, and its [`signature`](super::Objective::signature) then.
    factored: Option<[f64; 2]>,
    upkeep: Upkeep,
    inverse: Inverse,
    coupled: Option<Coupled>,
    memory: Vec<Remembered>,
    /// The length of the longest direction in this step.
    largest: f64,
    /// Of the iterations with the factor, and of those without.
    pause: Pause,
    subspace_pause: Pause,
}

/// The last iteration's model, and the share of its direction that was taken.
type Taken = (Model, f64);

/// What comes of a model.
enum Course {
    Open {
        direction: Vec<f64>,
        outlook: Outlook,
    },
    /// Its minimum has changed the energy, by stiffening a barrier or by finding new pairs.
    Outdated,
}

/// What comes of an iteration.
enum Progress {
    Converged,
    /// The energy has changed, and has been evaluated again.
    Outdated,
    /// No share of the direction would do.
    Stuck,
    Moved(Box<Move>),
}

struct Move {
    /// What the next iteration may learn from, unless pins have moved.
    taken: Option<Taken>,
    /// The length of the direction, and that which would have ended the step.
    size: f64,
    wanted: f64,
    /// The share of it that was taken, and that which was free.
    share: f64,
    free_share: f64,
}

impl Condensed {
    pub(super) fn begin_step(&mut self) {
        self.largest = 0.0;
    }

    /// Goes on from `at` until the step has converged or used up its budget. False if another method must take over,
    /// which may then replace the factor.
    pub(super) fn minimize(
        &mut self,
        energy: &mut impl Condensable,
        at: &mut Iterate,
        goal: &Goal,
        outcome: &mut Outcome,
    ) -> bool {
        if self.pause.is_on() {
            return false;
        }
        let has_ended = self.iterate(energy, at, goal, outcome).is_some();
        if !has_ended {
            *self = Self { pause: self.pause, subspace_pause: self.subspace_pause, ..Self::default() };
        }
        self.pause.count(has_ended);
        has_ended
    }

    fn iterate(
        &mut self,
        energy: &mut impl Condensable,
        at: &mut Iterate,
        goal: &Goal,
        outcome: &mut Outcome,
    ) -> Option<()> {
        let [mass, springs, ..] = energy.signature();
        let fits = |then: [f64; 2]| (mass - then[0]).abs() <= 0.2 * mass && (springs - then[1]).abs() <= 0.2 * springs;
        let mut is_stale = !self.factored.is_some_and(fits);
        let mut last: Option<Taken> = None;
        // How far the iterates have moved since the factor was turned.
        let mut moved = f64::INFINITY;
        self.upkeep.begin_step();

        while outcome.iterations < goal.budget.iterations && at.energy[0].is_finite() {
            if outcome.iterations >= RESERVED_ITERATIONS
                && outcome.iterations + RESERVED_ITERATIONS == goal.budget.iterations
            {
                return None;
            }
            outcome.iterations += 1;
            if energy.guard() {
                at.evaluate(energy);
                last = None;
            }

            // Bring the factor up to date, as far as that pays.
            let model = Model::new(energy, &at.gradient, &self.memory);
            last = last.filter(|(earlier, _)| model.is_continued && !earlier.is_crowded(energy));
            is_stale |= energy.has_far_terms() && model.is_crowded(energy) && !self.upkeep.is_fresh();
            is_stale |= last.as_ref().is_some_and(|last| self.upkeep.has_failed(curvature_ratio(last, &model)));
            if is_stale || moved > TURNING_SHARE * norm(energy, &at.step) {
                if std::mem::take(&mut is_stale) {
                    self.refresh(energy)?;
                } else {
                    energy.turn_factor();
                }
                self.inverse.clear();
                last = None;
                moved = 0.0;
            }

            match self.follow(energy, at, goal, model, last.take())? {
                Progress::Converged => {
                    outcome.converged = true;
                    break;
                }
                Progress::Outdated => {}
                Progress::Stuck if self.upkeep.is_fresh() => return None,
                Progress::Stuck => is_stale = true,
                Progress::Moved(step) => {
                    is_stale = self.upkeep.count(step.size / step.wanted, step.share, step.free_share);
                    moved += step.share * step.size;
                    last = step.taken;
                }
            }
        }
        Some(())
    }

    /// Goes from `at` toward the minimum of `model`, which the `last` one has led to. None if that cannot be found.
    fn follow(
        &mut self,
        energy: &mut impl Condensable,
        at: &mut Iterate,
        goal: &Goal,
        mut model: Model,
        last: Option<Taken>,
    ) -> Option<Progress> {
        // Find the minimum of the model.
        let held = goal.held_motion(energy, &at.step);
        let lifting = norm(energy, &held) > goal.noise;
        if lifting {
            energy.add_smooth_lifting(&held, &mut model.residual);
        }
        self.aim(energy, &mut model, last.filter(|_| !lifting));
        let course = self.find_course(energy, &mut model, &at.step, (&held, lifting))?;
        self.memory = model.memory();
        let Course::Open { direction, outlook } = course else {
            at.evaluate(energy);
            return Some(Progress::Outdated);
        };

        // It may show that the step is done.
        let size = norm(energy, &model.direction);
        self.largest = self.largest.max(size);
        let wanted = goal.wanted(energy, &at.step, self.largest);
        let is_small = !lifting && model.is_solved && size <= wanted;
        if is_small && outlook.settled && goal.needs_no_search(size) {
            if !energy.is_fragile() {
                add_scaled(&mut at.step, 1.0, &direction);
            }
            return Some(Progress::Converged);
        }

        // Follow it. A small one ends the step if contact there is as the model expected.
        let share = search(energy, at, (&direction, outlook.free_share), !lifting);
        if share == 0.0 {
            at.evaluate(energy);
            return Some(Progress::Stuck);
        }
        let allowed = goal.budget.tolerance.clamp(SURPRISE[0], SURPRISE[1]);
        let is_foreseen = is_small && goal.is_taken(share) && surprise(energy, &self.memory) < allowed;
        if is_foreseen && goal.is_small_in_cells(energy, &direction) {
            if !energy.guard() {
                return Some(Progress::Converged);
            }
            at.evaluate(energy);
            return Some(Progress::Outdated);
        }
        let taken = (!lifting).then_some((model, share));
        Some(Progress::Moved(Box::new(Move { taken, size, wanted, share, free_share: outlook.free_share })))
    }

    /// Minimises `model` from `step`, while held coordinates move by `held`, and steers it around collisions.
    fn find_course(
        &mut self,
        energy: &mut impl Condensable,
        model: &mut Model,
        step: &[f64],
        (held, lifting): (&[f64], bool),
    ) -> Option<Course> {
        let mut detours = 0;
        let mut last_share = 0.0;
        loop {
            model.minimize(energy, &self.inverse, &mut self.coupled, held).then_some(())?;
            let size = Some(norm(energy, &model.direction)).filter(|size| size.is_finite())?;
            let mut direction = model.motion(held);
            if energy.stiffen_ahead(&direction) {
                return Some(Course::Outdated);
            }

            if lifting && size > norm(energy, step) && model.memory().is_empty() && !energy.needs_look_ahead() {
                direction.clone_from(&model.direction);
                restrain(energy, step, held, &mut direction);
                add_scaled(&mut direction, 1.0, held);
            }
            let outlook = energy.look_ahead(step, &direction);
            if outlook.outdated {
                return Some(Course::Outdated);
            }
            let is_final = outlook.free_share >= FREE_ENOUGH || detours == MOST_DETOURS;
            let is_stuck = (outlook.free_share - last_share).abs() < LEAST_GAIN * last_share;
            if is_final || is_stuck || !model.extend(energy.obstacles(), &direction) {
                return Some(Course::Open { direction, outlook });
            }
            detours += 1;
            last_share = outlook.free_share;
        }
    }

    /// Gives `model` the direction for the forces that it begins with, and learns from the step that led there.
    fn aim(&mut self, energy: &mut impl Condensable, model: &mut Model, last: Option<Taken>) {
        let mut response = self.inverse.times(energy, &model.residual);
        if let Some((earlier, share)) = last {
            let secant = Secant {
                step: earlier.direction.iter().map(|d| share * d).collect(),
                change: model.residual.iter().zip(&earlier.residual).map(|(now, then)| now - then).collect(),
                response: response.iter().zip(&earlier.direction).map(|(now, then)| now + then).collect(),
                expected_curvature: -share * share * dot(&earlier.direction, &earlier.residual),
            };
            self.inverse.update(secant, &model.residual, &mut response);
        }
        model.direction = response.into_iter().map(|x| -x).collect();
    }

    /// Factors the projected Hessian. BFGS makes up for what the exact one would gain, and that is often indefinite.
    fn refresh(&mut self, energy: &mut impl Condensable) -> Option<()> {
        let [mass, springs, ..] = energy.signature();
        self.factored = Some([mass, springs]);
        self.upkeep = Upkeep::new(energy.has_shortcuts());
        energy.linearize(true);
        energy.factor_smooth().then_some(())
    }
}

/// The curvature along the last step, which has led to `model`, over that which the model before it had.
fn curvature_ratio((earlier, share): &Taken, model: &Model) -> f64 {
    let expected = -dot(&earlier.direction, &earlier.residual);
    (dot(&earlier.direction, &model.residual) + expected) / (share * expected)
}

#[cfg(test)]
mod tests;
