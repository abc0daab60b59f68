//! The dense and the sparse problem against the conditions of their solutions.

use bytemuck::cast_slice;
use faer::Mat;
use glam::{DMat3, DVec2, DVec3};

use super::augmented::{Working, balance};
use super::coupled::Coupled;
use super::dual::{Dual, read};
use crate::physics::contact::{CLOSED, friction};
use crate::solver::cpu::{ContactLaw, Rubbing, SmoothHessian, Term};

const GAP: f64 = 5e-4;
const STICKING: f64 = 1e-5;

fn laws() -> [ContactLaw; 4] {
    [
        ContactLaw::Barrier { gap: GAP, stiffness: 1e4, closed: CLOSED },
        ContactLaw::Penalty { gap: GAP, stiffness: 1e5 },
        ContactLaw::Friction { limit: 1.0, sticking: STICKING },
        ContactLaw::Tilt { gap: GAP, stiffness: 10.0 },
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

#[test]
fn the_sparse_solve_stops_a_row_of_masses_and_leaves_the_last_to_slide() {
    // Unit springs hold each vertex in its place. The first is pressed against the others, which stand a gap apart.
    const COUNT: u32 = 6;
    let blocks = (0..COUNT as usize).map(|vertex| ([vertex; 2], DMat3::IDENTITY)).collect();
    let positions = (0..COUNT).map(|vertex| DVec3::X * f64::from(vertex)).collect();
    let hessian = SmoothHessian { dimension: 3, positions, blocks };
    let between = |left: u32| ([left, left + 1, left, left], [-1.0, 1.0, 0.0, 0.0], 0);
    let mut terms: Vec<Term> =
        (0..COUNT - 1).map(|left| Term::normal(between(left), GAP, DVec3::X, laws()[0])).collect();
    let rubbing = Rubbing { motion: DVec3::ZERO, normal: DVec3::Y, limit: 0.6 };
    terms.extend(Term::friction(([COUNT - 1; 4], [1.0, 0.0, 0.0, 0.0], 0), rubbing, STICKING));

    let mut motions = vec![DVec3::ZERO; COUNT as usize];
    motions[0] = 3.0 * DVec3::X;
    let mut direction: Vec<f64> = cast_slice(&motions).to_vec();
    let mut residual: Vec<f64> = direction.iter().map(|motion| -motion).collect();
    let mut working: Vec<Working> = terms.iter().copied().map(Working::unloaded).collect();
    let mut coupled = Coupled::new(&hessian, &terms, None);
    assert_eq!(balance(&mut coupled, &mut working, &motions, [&mut residual, &mut direction]), Some(true));

    // They share what friction leaves of the push.
    let motions: &[DVec3] = cast_slice(&direction);
    for motion in motions {
        assert!(motion.abs_diff_eq(DVec3::X * (3.0 - 0.6) / f64::from(COUNT), 0.01), "{motions:?}");
    }
    assert!(terms[..COUNT as usize - 1].iter().all(|term| term.value_after(motions).x > 0.0));
}
