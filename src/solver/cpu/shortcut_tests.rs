//! The shortcuts of a loose solve, against the reference.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use faer::Mat;
use glam::{DMat3, DVec3};

use super::elasticity::{Elasticity, turned_tangent};
use super::passes::Passes;
use super::two_level::TwoLevel;
use super::{FullOrder, Kinematics, Load, SparseHessian, dot};
use crate::physics::tests::random_vector;
use crate::reduce::{find_skinning, load_skinning};
use crate::scene::Scene;
use crate::solver::Problem;
use crate::world::World;

fn problem(size: &str, more: &str) -> Problem {
    let text = format!("[[body]]\nmesh = {{ shape = 'box', size = {size}, cells = 2500 }}\n{more}");
    Problem::new(&World::new(&Scene::from_toml(&text).unwrap()).unwrap(), 0)
}

/// A large turn about `z`, far from the origin, with strains of some tenths.
fn bent(problem: &Problem, amount: f64) -> Vec<DVec3> {
    let displacement = |&rest: &DVec3| DMat3::from_rotation_z(2.0 + amount * rest.x) * rest - rest + 50.0 * DVec3::X;
    problem.body.mesh.vertices.iter().map(displacement).collect()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    (a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / dot(b, b)).sqrt()
}

#[test]
fn passes_in_single_precision_agree_with_the_reference_under_every_law() {
    for law in ["linear", "corotational", "stvk", "neo-hookean", "stable-neo-hookean"] {
        for size in ["[1, 0.3]", "[1, 0.3, 0.2]"] {
            let problem = problem(size, &format!("material.law = '{law}'"));
            let body = &problem.body;
            let mut space = FullOrder::new(body).space().unwrap();
            let position = bent(&problem, 0.8);
            let [(energy, gradient), (single_energy, single_gradient)] =
                [None, Some(Passes::new(body))].map(|passes| {
                    let mut elasticity = Elasticity::default();
                    elasticity.viscosity = 0.7;
                    elasticity.passes = passes;
                    elasticity.begin(&space, cast_slice(&bent(&problem, 0.5)));
                    let mut gradient = vec![0.0; 3 * position.len()];
                    (elasticity.add_gradient(body, &mut space, cast_slice(&position), &mut gradient)[0], gradient)
                });
            assert!((single_energy / energy - 1.0).abs() < 1e-4, "{law}: {single_energy} and {energy}");
            assert!(distance(&single_gradient, &gradient) < 1e-3, "{law}: {}", distance(&single_gradient, &gradient));
        }
    }
}

/// Of a loose body that is turned as a whole, with the turned displacements.
fn two_level(problem: &Problem) -> (TwoLevel, Vec<DVec3>) {
    let body = &problem.body;
    let skinning = Arc::new(load_skinning(problem, &find_skinning(body).unwrap()).unwrap());
    let mut two_level = TwoLevel::new(problem, &skinning, &SparseHessian::new(body));
    let rest = vec![DVec3::ZERO; body.masses.len()];
    let turned = bent(problem, 0.0);
    assert!(two_level.factor(problem.usual_scheme.inertia, &[], |cell| turned_tangent(
        body,
        cell,
        [&rest, &turned],
        0.0
    )));
    (two_level, turned)
}

#[test]
fn two_levels_let_a_stiff_body_spin_in_any_pose() {
    let problem = problem("[1, 0.3, 0.2]", "material.young = 1e8");
    let body = &problem.body;
    let (two_level, turned) = two_level(&problem);

    // Only inertia resists a spin.
    let spin: Vec<DVec3> =
        turned.iter().enumerate().map(|(v, u)| DVec3::ONE.cross(body.rest(v) + u - turned[0])).collect();
    let inertia = |(motion, mass): (&DVec3, &f64)| motion * (mass * problem.usual_scheme.inertia);
    let mut response: Vec<DVec3> = spin.iter().zip(&body.masses).map(inertia).collect();
    two_level.solve(cast_slice_mut(&mut response));
    let miss = distance(cast_slice(&response), cast_slice(&spin));
    assert!(miss < 0.01, "{miss}");
}

#[test]
fn the_compliance_of_two_levels_is_what_their_solve_gives() {
    let problem = problem("[1, 0.3, 0.2]", "");
    let vertices = problem.body.masses.len();
    let (mut two_level, _) = two_level(&problem);
    let mut random = fastrand::Rng::with_seed(1);
    let load =
        |index: usize| Load { case: index / 2, vertex: random.usize(..vertices), force: random_vector(&mut random) };
    let loads: Vec<Load> = (0..10).map(load).collect();

    let mut compliance = Mat::zeros(5, 5);
    two_level.add_compliance(&loads, &mut compliance);
    for case in 0..5 {
        let mut motions = vec![DVec3::ZERO; vertices];
        loads[2 * case..][..2].iter().for_each(|load| motions[load.vertex] += load.force);
        two_level.solve(cast_slice_mut(&mut motions));
        let work = |loads: &[Load]| loads.iter().map(|load| load.force.dot(motions[load.vertex])).sum();
        let works: Vec<f64> = loads.chunks(2).map(work).collect();
        assert!(distance(&works, compliance.col_as_slice(case)) < 1e-3);
    }
}
