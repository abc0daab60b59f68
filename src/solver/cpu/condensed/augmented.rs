//! The forces of contact on linear bodies, from sparse factors: the augmented Lagrangian method.
//!
//! Each term is put in series with a spring that is stiffer than the body, and is stretched by the term's last force.
//! That rounds off the barrier and the change from slip to stick, so Newton's method finds many contacts at once. The
//! springs stiffen as it converges.

use bytemuck::{cast_slice, cast_slice_mut};
use glam::{DMat3, DVec2, DVec3};
use rayon::prelude::*;

use super::coupled::Coupled;
use crate::physics::outer;
use crate::solver::cpu::{ContactLaw, Term, add_scaled, dot};

const MOST_ITERATIONS: usize = 20;
/// The compliance of a spring at first, as a share of that of its term's vertices, and its factor after a good step.
const FIRST_GIVE: f64 = 1.0;
const TIGHTENING: f64 = 0.15;
/// Along its slip, friction has at least this share of the stiffness that it has across it.
const LEAST_SLIP_STIFFNESS: f64 = 0.1;
/// A step is good if at least this share of it is taken.
const GOOD_SHARE: f64 = 0.5;
/// The line search ends at this share of its first slope, or after so many trials.
const FLAT_ENOUGH: f64 = 0.1;
const MOST_TRIALS: usize = 12;
/// The solve ends when its error has this share of the energy of the direction that it gives,
const FORCING: f64 = 3e-2;
/// and no distance is off by more than this share of the gap.
const DISTANCE_ERROR: f64 = 0.1;
/// Fewer terms than this are not worth a second thread.
const TERMS_PER_TASK: usize = 512;

/// A term that is solved for.
#[derive(Clone, Copy)]
pub(super) struct Working {
    pub(super) term: Term,
    pub(super) force: DVec2,
    /// That at which it has this force.
    pub(super) value: DVec2,
}

impl Working {
    pub(super) fn unloaded(term: Term) -> Self {
        Self { term, force: DVec2::ZERO, value: term.value }
    }
}

/// A term with its spring.
struct Softened {
    /// The term's value after the direction so far.
    moved: DVec2,
    local_compliance: f64,
    multiplier: DVec2,
    /// The force and the value of the term alone.
    force: DVec2,
    balanced: DVec2,
}

/// Changes the forces of the `working` terms, and the `residual` and the `direction` with them, towards the minimum.
/// The terms have moved by `motions` so far. Returns whether it got there, or none if a factor fails.
pub(super) fn balance(
    coupled: &mut Coupled,
    working: &mut [Working],
    motions: &[DVec3],
    [residual, direction]: [&mut [f64]; 2],
) -> Option<bool> {
    let softened = |&Working { term, force, value }: &Working| Softened {
        moved: term.value_after(motions),
        local_compliance: coupled.local_compliance(&term),
        multiplier: force,
        force,
        balanced: value,
    };
    let mut softened: Vec<Softened> = working.iter().map(softened).collect();
    let mut give = FIRST_GIVE;
    for _ in 0..MOST_ITERATIONS {
        settle(working, &mut softened, give);
        if is_solved(working, &softened, -dot(residual, direction)) {
            return Some(true);
        }

        // Newton's step, as changes of the motions, of the values and of the forces that the bodies feel.
        let hessians: Vec<DMat3> = working.iter().zip(&softened).map(|(w, soft)| soft.hessian(w, give)).collect();
        coupled.factor(&hessians).then_some(())?;
        let mut unbalanced = vec![DVec3::ZERO; motions.len()];
        for (working, soft) in working.iter().zip(&softened) {
            working.term.pull(working.force - soft.force, &mut unbalanced);
        }
        let step = coupled.solve(&unbalanced);
        let change = |((working, soft), hessian): ((&Working, &Softened), &DMat3)| {
            let motion = working.term.blend(&step);
            [working.term.to_local(motion), soft.force - working.force + working.term.to_local(hessian * motion)]
        };
        let changes: Vec<[DVec2; 2]> = working.iter().zip(&softened).zip(&hessians).map(change).collect();

        let share = search(|share| slope(working, &softened, &changes, give, share));
        add_scaled(direction, share, cast_slice(&step));
        for ((working, soft), [of_value, of_force]) in working.iter_mut().zip(&mut softened).zip(changes) {
            soft.moved += share * of_value;
            working.force += share * of_force;
            working.term.pull(share * of_force, cast_slice_mut(residual));
        }
        if share >= GOOD_SHARE {
            settle(working, &mut softened, give);
            softened.iter_mut().for_each(|soft| soft.multiplier = soft.force);
            give *= TIGHTENING;
        }
    }
    Some(false)
}

impl Softened {
    /// The value of the term alone, when it has `moved` so far with its spring.
    fn balance(&self, term: &Term, moved: DVec2, give: f64) -> DVec2 {
        let compliance = give * self.local_compliance;
        term.law.balance(moved + compliance * self.multiplier, compliance, self.balanced)
    }

    /// Friction that slips has no stiffness along its slip, so a step would shoot past where it sticks. It gets some,
    /// and more where the last step expected another force, as in primal-dual Newton (Chan, Golub and Mulet 1999).
    fn hessian(&self, &Working { term, force, .. }: &Working, give: f64) -> DMat3 {
        let [mut along, across] = term.law.hessian_roots(self.balanced);
        if let ContactLaw::Friction { limit, sticking } = term.law
            && self.balanced.length() >= sticking
        {
            let expected_share = force.dot(self.balanced.normalize_or_zero()) / limit;
            along = across.perp() * (LEAST_SLIP_STIFFNESS + 1.0 - expected_share.clamp(-1.0, 1.0)).sqrt();
        }
        let in_series = |root: DVec3| outer(root, root) / (1.0 + give * self.local_compliance * root.length_squared());
        in_series(term.to_world(along)) + in_series(term.to_world(across))
    }
}

/// Balances each term against its spring.
fn settle(working: &mut [Working], softened: &mut [Softened], give: f64) {
    (working, softened).into_par_iter().with_min_len(TERMS_PER_TASK).for_each(|(working, soft)| {
        soft.balanced = soft.balance(&working.term, soft.moved, give);
        soft.force = working.term.law.gradient(soft.balanced);
        working.value = soft.balanced;
    });
}

/// That of the energy with the springs, after a `share` of the `changes`.
fn slope(working: &[Working], softened: &[Softened], changes: &[[DVec2; 2]], give: f64, share: f64) -> f64 {
    let all = (working, softened, changes).into_par_iter().with_min_len(TERMS_PER_TASK);
    let slopes = all.map(|(working, soft, &[of_value, of_force])| {
        let force = working.term.law.gradient(soft.balance(&working.term, soft.moved + share * of_value, give));
        (force - working.force - share * of_force).dot(of_value)
    });
    slopes.collect::<Vec<_>>().into_iter().sum()
}

/// A share up to one near the minimum of a convex function, given its `slope`.
fn search(slope: impl Fn(f64) -> f64) -> f64 {
    let mut short = DVec2::new(0.0, slope(0.0));
    let mut long = DVec2::new(1.0, slope(1.0));
    let flat = -FLAT_ENOUGH * short.y;
    if long.y <= flat || flat <= 0.0 {
        return 1.0;
    }
    for _ in 0..MOST_TRIALS {
        let share = short.x + (long.x - short.x) * (short.y / (short.y - long.y)).clamp(0.25, 0.75);
        let trial = DVec2::new(share, slope(share));
        if trial.y.abs() <= flat {
            return share;
        }
        *(if trial.y < 0.0 { &mut short } else { &mut long }) = trial;
    }
    short.x
}

/// `work` is `dᵀ K d` of the direction.
fn is_solved(working: &[Working], softened: &[Softened], work: f64) -> bool {
    let mut error = 0.0;
    for (Working { term, force, .. }, soft) in working.iter().zip(softened) {
        let offset = soft.moved - soft.balanced;
        let term_error = (term.law.gradient(soft.moved) - soft.force).dot(offset);
        if term.law.rank() == 1 && term_error > 0.0 && offset.length() > DISTANCE_ERROR * term.law.range() {
            return false;
        }
        error += term_error + soft.local_compliance * force.distance_squared(soft.force);
    }
    error <= FORCING * work.max(0.0)
}
