//! The whole energy of a step, in each space.

use std::sync::Arc;

use faer::Mat;

use super::condensed::Condensed;
use super::energy::Energy;
use super::search::{Goal, Iterate, Outcome, norm};
use super::*;
use crate::basis::fixed::{FixedBasis, Subspace};
use crate::scene::Scene;
use crate::solver::{Budget, Cubature, Inputs, Problem};
use crate::world::World;

/// A damped block with a spring and a force, pressed on a floor that slides.
fn world(contact: &str) -> World {
    let text = format!(
        r#"
        contact = {{ model = "{contact}", gap = 0.02 }}
        [[body]]
        mesh = {{ shape = "box", size = [0.4, 0.2, 0.2], cells = 60 }}
        damping = {{ mass = 0.5, stiffness = 0.0 }}
        pin = [{{ near = [1, 1, 1] }}]
        spring = [{{ near = [-1, 1, 0], keys = [{{ time = 0, translate = [0, 0.1, 0] }}] }}]
        force = [{{ near = [0, 1, 1], force = [1, 2, 3] }}]
        [[collider]]
        shape = "plane"
        position = [0, {}, 0]
        velocity = [0.1, 0, 0]
        friction = 0.4
        "#,
        if contact == "barrier" { -0.11 } else { -0.09 }
    );
    World::new(&Scene::from_toml(&text).unwrap()).unwrap()
}

fn assert_derivatives(world: &World, kinematics: impl Kinematics) {
    let space = kinematics.space().unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let (count, held) = (space.masses().len(), space.held().to_vec());
    let mut draw = |size: f64| {
        (0..count).map(|i| if held.contains(&i) { 0.0 } else { size * (random.f64() - 0.5) }).collect::<Vec<_>>()
    };
    let start = Start { position: vec![0.0; count], still: draw(1e-3), load: draw(1.0), ..Start::default() };
    let (step, along) = (draw(4e-3), draw(1.0));
    let mut energy = Energy::new(Problem::new(world, 0), space);
    let scheme = world.scheme(false);
    energy.begin_step(Inputs::new(world, 0, scheme, [&world.controls(0.0), &world.controls(world.dt)]));
    energy.stand_at(&start);
    energy.look_ahead(&step, &vec![0.0; count]);

    let h = 1e-8;
    let [ahead, behind, here] = [h, -h, 0.0].map(|t| {
        let (mut at, mut gradient) = (step.clone(), vec![0.0; count]);
        add_scaled(&mut at, t, &along);
        (energy.evaluate(&at, &mut gradient)[0], gradient)
    });
    assert!(energy.point_forces().iter().filter(|point| point.force.length() > 0.0).count() > 5);
    let slope = dot(&here.1, &along);
    assert!(((ahead.0 - behind.0) / (2.0 * h) - slope).abs() < 1e-6 * slope.abs());

    // The inverse Hessian takes the change of the gradient back to the direction.
    energy.linearize(false);
    assert!(energy.factor(false, 0.0));
    let mut change: Vec<f64> = ahead.1.iter().zip(&behind.1).map(|(a, b)| (a - b) / (2.0 * h)).collect();
    energy.space.solve(&mut change);
    add_scaled(&mut change, -1.0, &along);
    assert!(dot(&change, &change) < 1e-10 * dot(&along, &along));
}

#[test]
fn gradient_and_hessian_match_differences_in_full_order() {
    for world in ["barrier", "penalty"].map(world) {
        assert_derivatives(&world, FullOrder::new(&world.bodies[0]));
    }
}

#[test]
fn gradient_and_hessian_match_differences_in_a_subspace() {
    for world in ["barrier", "penalty"].map(world) {
        let (body, mut random) = (&world.bodies[0], fastrand::Rng::with_seed(2));
        let basis = Mat::from_fn(3 * body.masses.len(), 7, |i, _| f64::from(body.free[i / 3]) * (random.f64() - 0.5));
        let cubature = Cubature { cells: vec![3, 10, 17, 30], weights: vec![1e-3, 4e-3, 2e-3, 5e-3] };
        assert_derivatives(&world, FixedBasis::new(body, &Arc::new(Subspace::new(body, basis.as_ref(), 0, cubature))));
    }
}

#[test]
fn a_condensed_step_ends_where_newton_has_nothing_to_add() {
    for world in ["barrier", "penalty"].map(world) {
        let mut kinematics = FullOrder::new(&world.bodies[0]);
        let mut energy = Energy::new(Problem::new(&world, 0), kinematics.space().unwrap());
        let scheme = world.scheme(false);
        let inputs = Inputs::new(&world, 0, scheme, [&world.controls(0.0), &world.controls(world.dt)]);
        let start = kinematics.linearize(&mut energy.space, &inputs, &energy.displacements);
        energy.begin_step(inputs);
        energy.stand_at(&start);
        let mut at = Iterate { step: start.guess.clone(), gradient: start.guess.clone(), energy: [0.0; 2] };
        energy.look_ahead(&at.step, &start.guess);
        at.evaluate(&mut energy);

        let goal = Goal {
            budget: Budget { tolerance: 1e-7, iterations: 60 },
            target: &start.target,
            noise: 0.0,
            is_in_subspace: false,
        };
        let mut outcome = Outcome::default();
        assert!(Condensed::default().minimize(&mut energy, &mut at, &goal, &mut outcome) && outcome.converged);
        assert!(energy.terms().iter().any(|term| term.law.rank() == 2));

        at.evaluate(&mut energy);
        energy.linearize(true);
        assert!(energy.factor(false, 0.0));
        energy.solve(&mut at.gradient);
        assert!(norm(&energy, &at.gradient) < 1e-6 * norm(&energy, &at.step));
    }
}
