//! The dense problem against the conditions of its solution.

use faer::Mat;
use glam::{DVec2, DVec3};

use super::dual::{Dual, read};
use crate::physics::contact::{CLOSED, friction};
use crate::solver::cpu::{ContactLaw, Rubbing, Term};

const GAP: f64 = 5e-4;
const STICKING: f64 = 1e-5;

fn laws() -> [ContactLaw; 3] {
    [
        ContactLaw::Barrier { gap: GAP, stiffness: 1e4, closed: CLOSED },
        ContactLaw::Penalty { gap: GAP, stiffness: 1e5 },
        ContactLaw::Friction { limit: 1.0, sticking: STICKING },
    ]
}

#[test]
fn a_term_of_friction_is_the_law_of_friction() {
    let normal = DVec3::new(1.0, 2.0, -2.0) / 3.0;
    for slip in [0.0, 0.4, 30.0] {
        let motion = DVec3::new(0.6, 0.1, 0.9) * slip * STICKING;
        let term = Term::friction(([0; 4], [0.0; 4], 0), Rubbing { motion, normal, limit: 2.0 }, STICKING).unwrap();
        let (energy, gradient, hessian) = friction(motion, normal, 2.0, STICKING, false);
        assert!((term.law.energy(term.value) - energy).abs() < 1e-15);
        assert!(term.to_world(term.law.gradient(term.value)).abs_diff_eq(gradient, 1e-12));
        let roots = term.law.hessian_roots(term.value).map(|root| term.to_world(root));
        assert!(roots.iter().map(|root| root * root.x).sum::<DVec3>().abs_diff_eq(hessian.x_axis, 1e-6));
    }
}

#[test]
fn one_term_balances_from_any_guess() {
    for law in laws() {
        for compliance in [0.0, 1e-6, 1e-2] {
            for (free, guess) in [(-30.0, 2.0), (0.5, -9.0), (0.01, 0.9), (3.0, 0.1)] {
                let free = DVec2::X * free * GAP;
                let value = law.balance(free, compliance, DVec2::X * guess * GAP);
                assert!((value + compliance * law.gradient(value)).abs_diff_eq(free, 1e-9 * GAP), "{law:?} {free}");
            }
        }
    }
}

#[test]
fn coupled_terms_end_with_the_forces_of_their_laws() {
    let laws = laws().repeat(20);
    let rows = laws.iter().map(|law| law.rank()).sum();
    let mut random = fastrand::Rng::with_seed(5);
    // Terms with unknowns to spare, and more terms than unknowns.
    for unknowns in [200, 30] {
        let jacobian = Mat::from_fn(rows, unknowns, |_, j| (random.f64() - 0.5) * 0.2 / (1.0 + j as f64).sqrt());
        let compliance = &jacobian * jacobian.transpose();
        let push = Mat::from_fn(unknowns, 1, |_, _| 0.1 * (random.f64() - 0.5));
        let first_values: Vec<f64> = (&jacobian * push).col_as_slice(0).iter().map(|motion| GAP + motion).collect();
        let dual = Dual {
            laws: &laws,
            compliance: &compliance,
            first_values: &first_values,
            first_forces: &vec![0.0; rows],
            standing_values: &vec![GAP; rows],
            first_work: -1.0,
        };
        let forces = dual.solve().unwrap().forces;

        let motions = &compliance * faer::ColRef::from_slice(&forces);
        let values: Vec<f64> = (0..rows).map(|row| first_values[row] - motions[row]).collect();
        let mut row = 0;
        for &law in &laws {
            assert!(law.gradient(read(&values, law, row)).abs_diff_eq(read(&forces, law, row), 1e-6), "{law:?}");
            row += law.rank();
        }
        assert!(forces.iter().filter(|force| force.abs() > 0.1).count() > 20);
    }
}
