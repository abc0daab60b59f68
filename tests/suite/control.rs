//! Pins, springs, forces and fields, from keys and from calls, and the forces that can be read.

use glam::DVec3;
use supple::{Backend, Error, Pose, Scene};

use crate::common::*;

/// A free block of 4 kg, with no gravity.
fn block(more: &str) -> Scene {
    scene(&format!(
        "gravity = [0, 0, 0]\n[[body]]\nmesh = {{ shape = 'box', size = [0.4, 0.1, 0.1], cells = 100 }}\n{more}"
    ))
}

const WALL: &str = "{ name = 'wall', box = [[-1, -1, -1], [-0.2, 1, 1]] }";

#[test]
fn a_moving_pin_stretches_a_bar_by_hookes_law() {
    let mut scene = block(&format!(
        "material = {{ young = 1e6, poisson = 0 }}
        pin = [{WALL}, {{ name = 'grip', box = [[0.2, -1, -1], [1, 1, 1]], keys = [{{ time = 1, translate = [4e-4, 0, 0] }}] }}]"
    ));
    scene.integrator = supple::scene::Integrator::Static;
    let model = train(&scene);
    for backend in backends() {
        for mut simulation in [start(&scene, &backend), start_with(&scene, &model, &backend)] {
            simulation.step().unwrap();
            assert_near(reaction(&mut simulation, "wall")[0].x, 10.0, 0.01);
            assert_near(reaction(&mut simulation, "grip")[0].x, -10.0, 0.01);
        }
    }
}

#[test]
fn a_wall_carries_the_weight_and_the_moment_of_a_beam() {
    let mut scene = block(&format!(
        "material.young = 1e9\npin = [{WALL}]\nforce = [{{ box = [[0.2, -1, -1], [1, 1, 1]], force = [0, 0, 5] }}]"
    ));
    (scene.integrator, scene.gravity) = (supple::scene::Integrator::Static, Some(vec![0.0, -10.0, 0.0]));
    for backend in backends() {
        let mut simulation = start(&scene, &backend);
        simulation.step().unwrap();
        let [force, torque] = reaction(&mut simulation, "wall");
        assert!(
            force.distance(DVec3::new(0.0, -40.0, 5.0)) < 0.05 && torque.distance(DVec3::new(0.0, -2.0, -8.0)) < 0.05,
            "{force} {torque}"
        );
    }
}

#[test]
fn calls_do_what_keys_do() {
    let grip = "name = 'grip', box = [[0.2, -1, -1], [1, 1, 1]]";
    let ball = "[[collider]]\nname = 'ball'\nshape = 'sphere'\nradius = 0.1\nposition = [0, 0.16, 0]\nfriction = 0.3";
    let keyed = block(&format!(
        "pin = [{WALL}, {{ {grip}, keys = [{{ time = 0.1, position = [0.25, 0, 0], rotate = [30, 0, 0] }}] }}]
        force = [{{ near = [0, 0, 1], force = [0, 0, 20], keys = [{{ time = 0, strength = 0 }}, {{ time = 0.1, strength = 1 }}] }}]
        {ball}\nkeys = [{{ time = 0.1, position = [0, 0.11, 0] }}]\n[[field]]\nacceleration = [0, 0, 3]\nangular_acceleration = [5, 0, 0]"
    ));
    let called = block(&format!(
        "pin = [{WALL}, {{ {grip}, movable = true }}]\nforce = [{{ near = [0, 0, 1], force = [0, 0, 0] }}]\n{ball}"
    ));
    for backend in backends() {
        let truth = frames(start(&keyed, &backend), 10);
        let mut simulation = start(&called, &backend);
        let body = simulation.body("body 1").unwrap();
        let [grip, force] = ["grip", "force 1"].map(|name| simulation.anchor(body, name).unwrap());
        simulation.set_field([0.0, 0.0, 3.0], [5.0, 0.0, 0.0]).unwrap();
        for t in (1..=10).map(|step| f64::from(step) / 10.0) {
            let turn = glam::DQuat::from_rotation_x(30f64.to_radians() * t).to_array();
            simulation.move_anchor(grip, Pose::at([0.2 + 0.05 * t, 0.0, 0.0]).with_rotation(turn)).unwrap();
            simulation
                .move_collider(simulation.collider("ball").unwrap(), Pose::at([0.0, 0.16 - 0.05 * t, 0.0]))
                .unwrap();
            simulation.set_force(force, [0.0, 0.0, 20.0 * t]).unwrap();
            simulation.step().unwrap();
        }
        assert!(error(&[truth[0].clone(), positions(&mut simulation)], &[truth[0].clone(), truth[10].clone()]) < 1e-3);
        assert!(reaction(&mut simulation, "ball")[0].y > 1.0);
    }
}

#[test]
fn fields_and_forces_accelerate_a_free_body() {
    let scene = block(
        "material.young = 1e8\nforce = [{ box = [[-1, -1, -1], [1, 1, 1]], force = [8, 0, 0] }]
        [[field]]\nacceleration = [0, 3, 0]\n[[field]]\nangular_acceleration = [0, 2, 0]\ncenter = [-1, 0, 0]",
    );
    for backend in backends() {
        let mut simulation = start(&scene, &backend);
        advance(&mut simulation, 5);
        assert!(velocity(&mut simulation).distance(0.05 * DVec3::new(2.0, 3.0, -2.0)) < 1e-3);
    }
}

#[test]
fn a_spring_carries_a_body_and_a_drag_moves_it_until_released() {
    let mut hung =
        block("damping.mass = 30\nspring = [{ name = 'hook', box = [[-1, 0.05, -1], [1, 1, 1]], stiffness = 2000 }]");
    hung.gravity = Some(vec![0.0, -10.0, 0.0]);
    for backend in backends() {
        let mut simulation = start(&hung, &backend);
        advance(&mut simulation, 100);
        assert_near(reaction(&mut simulation, "hook")[0].y, -40.0, 0.01);
        assert_near(centre(&mut simulation).y, -0.02, 0.03);

        let mut simulation = start(&block("damping.mass = 30"), &backend);
        let body = simulation.body("body 1").unwrap();
        let target = positions(&mut simulation)[0] + DVec3::new(-0.1, -0.02, -0.02);
        simulation.drag(body, 0, target.into()).unwrap();
        advance(&mut simulation, 60);
        assert!(positions(&mut simulation)[0].distance(target) < 2e-3);
        simulation.release(body);
        simulation.set_field([30.0, 0.0, 0.0], [0.0; 3]).unwrap();
        advance(&mut simulation, 30);
        assert!(positions(&mut simulation)[0].distance(target) > 0.2);
    }
}

#[test]
fn wrong_calls_are_refused_and_change_nothing() {
    let mut simulation = start(&block(&format!("pin = [{WALL}]")), &Backend::Cpu);
    let body = simulation.body("body 1").unwrap();
    let wall = simulation.anchor(body, "wall").unwrap();
    let refusals = [
        (simulation.anchor(body, "wal").map(drop), "did you mean `wall`"),
        (simulation.collider("floor").map(drop), "unknown collider"),
        (simulation.move_anchor(wall, Pose::at([0.0; 3])), "movable"),
        (simulation.set_force(wall, [0.0; 3]), "not a force"),
        (simulation.drag(body, 10_000, [0.0; 3]), "vertex 10000"),
        (simulation.set_field([f64::NAN; 3], [0.0; 3]), "not finite"),
    ];
    for (outcome, words) in refusals {
        assert!(matches!(&outcome, Err(Error::Input(message)) if message.contains(words)), "{outcome:?}");
    }
    let frames = frames(simulation, 2);
    assert_eq!(frames[0], frames[2]);
}
