//! Colliders that have a mass.

use std::f64::consts::PI;

use glam::{DMat3, DVec3};
use supple::scene::MeshSource;
use supple::{Backend, FreeColliderState, Pose, Simulation};

use crate::common::*;

const GRAVITY: f64 = 9.81;
/// A small body far away, for scenes about colliders alone.
const BYSTANDER: &str = "[[body]]\nmesh = { shape = 'box', size = [0.3, 0.3, 0.3], cells = 5 }\ntranslate = [0, 5, 5]\npin = [{ vertices = [0, 1, 2, 3] }]\n";
/// It weighs 2 kg, and its top is at `y = 0.025`.
const PAD: &str = "[[body]]\nmesh = { shape = 'box', size = [0.2, 0.05, 0.2], cells = 160 }\ndamping.stiffness = 0.02\n\
                   pin = [{ name = 'base', box = [[-1, -1, -1], [1, -0.025, 1]] }]\n";

fn state(simulation: &mut Simulation) -> FreeColliderState {
    simulation.free_colliders().unwrap().remove(0)
}

fn angular_momentum(state: &FreeColliderState) -> DVec3 {
    DMat3::from_cols_array_2d(&state.inertia) * DVec3::from(state.angular_velocity)
}

#[track_caller]
fn assert_sound(simulation: &mut Simulation) {
    let statistics = simulation.solver_statistics().unwrap();
    assert_eq!(
        (statistics.unconverged_steps, statistics.blocked_steps),
        (0, 0),
        "on {:?}",
        simulation.backend().gpu().is_some()
    );
}

#[test]
fn mass_and_inertia_come_from_the_shape() {
    let brick = "{ shape = 'box', size = [0.2, 0.1, 0.1] }";
    let cases = [
        ("shape = 'sphere'\nradius = 0.1".to_owned(), 4.0 / 3.0 * PI, [0.004; 3]),
        ("shape = 'cylinder'\nradius = 0.1\nlength = 0.3\naxis = [1, 0, 0]".to_owned(), 3.0 * PI, [0.005, 0.01, 0.01]),
        (format!("shape = 'mesh'\nmesh = {brick}\nresolution = 8"), 2.0, [0.02, 0.05, 0.05].map(|sum| sum / 12.0)),
        // Where parts overlap, they count once.
        (
            format!("shape = 'union'\nparts = [{brick}, {}]", brick.replace('}', ", position = [0.1, 0, 0] }")),
            3.0,
            [0.02, 0.1, 0.1].map(|sum| sum / 12.0),
        ),
    ];
    for (shape, mass, squared_radii) in cases {
        let found =
            state(&mut start(&scene(&format!("{BYSTANDER}[[collider]]\n{shape}\ndensity = 1000")), &Backend::Cpu));
        assert_near(found.mass, mass, 1e-9);
        (0..3).for_each(|axis| assert_near(found.inertia[axis][axis], mass * squared_radii[axis], 1e-3));
    }
}

#[test]
fn the_shells_of_a_mesh_count_once_whichever_way_they_face() {
    let tetrahedron = |x: f64, faces: &str| format!("v {x} 0 0\nv {} 0 0\nv {x} 1 0\nv {x} 0 1\n{faces}", x + 1.0);
    let outward = "f -4 -2 -3\nf -4 -3 -1\nf -4 -1 -2\nf -3 -2 -1\n";
    let inward = "f -4 -3 -2\nf -4 -1 -3\nf -4 -2 -1\nf -3 -1 -2\n";
    for (second, volumes) in [(tetrahedron(2.0, inward), 2.0), (tetrahedron(0.5, outward), 2.0 - 0.125)] {
        let mut pair = scene(&format!("{BYSTANDER}[[collider]]\nshape = 'mesh'\nresolution = 8\ndensity = 6"));
        let text = tetrahedron(0.0, outward) + &second;
        pair.collider[0].mesh = Some(MeshSource::Contents("pair.obj".into(), text.as_bytes().into()));
        assert_near(state(&mut start(&pair, &Backend::Cpu)).mass, volumes, 0.01);
    }
}

#[test]
fn a_collision_keeps_the_momentum() {
    let text = "gravity = [0, 0, 0]\n[[body]]\nmesh = { shape = 'box', size = [0.1, 0.1, 0.1], cells = 135 }\nmaterial.young = 2e5\n\
                [[collider]]\nshape = 'box'\nsize = [0.04, 0.06, 0.08]\nmass = 2\nfriction = 0.4\nposition = [-0.1, 0.02, 0.01]\n\
                velocity = [1, 0, 0]\nangular_velocity = [1, 2, 3]";
    for (backend, tolerance) in backends().into_iter().zip([1e-6, 1e-3]) {
        let mut simulation = start(&scene(text), &backend);
        advance(&mut simulation, 12);
        assert_sound(&mut simulation);
        let of_body = velocity(&mut simulation);
        assert!(of_body.x > 0.5, "{of_body}");
        let momentum = of_body + 2.0 * DVec3::from(state(&mut simulation).velocity);
        assert!(momentum.distance(2.0 * DVec3::X) < 2.0 * tolerance, "{momentum}");
    }
}

#[test]
fn a_tumbling_collider_keeps_its_spin_and_its_energy() {
    let text = format!(
        "gravity = [0, 0, 0]\n{BYSTANDER}[[collider]]\nshape = 'box'\nsize = [0.1, 0.2, 0.3]\nmass = 1\nangular_velocity = [2, 20, 1]"
    );
    let [cpu, gpu] = backends().map(|backend| {
        let mut simulation = start(&scene(&text), &backend);
        let first = state(&mut simulation);
        advance(&mut simulation, 30);
        let last = state(&mut simulation);
        assert!(angular_momentum(&last).distance(angular_momentum(&first)) < 1e-4 * angular_momentum(&first).length());
        let energy = |state: &FreeColliderState| angular_momentum(state).dot(state.angular_velocity.into());
        assert_near(energy(&last), energy(&first), 1e-3);
        glam::DQuat::from_array(last.rotation)
    });
    assert!(cpu.angle_between(gpu) < 2e-3);
}

#[test]
fn a_collider_rests_on_a_pad_with_its_weight() {
    for (mass, backend) in [(0.02, Backend::Cpu), (200.0, Backend::Cpu), (0.02, gpu()), (200.0, gpu())] {
        let text = format!(
            "{PAD}[[collider]]\nname = 'block'\nshape = 'box'\nsize = [0.24, 0.04, 0.24]\nmass = {mass}\nfriction = 0.5\nposition = [0, 0.045, 0]"
        );
        let mut simulation = start(&scene(&text), &backend);
        for _ in 0..30 {
            advance(&mut simulation, 1);
            let top = positions(&mut simulation).iter().map(|point| point.y).fold(f64::MIN, f64::max);
            assert!(state(&mut simulation).position[1] - 0.02 > top, "it has sunk in");
        }
        assert_sound(&mut simulation);
        assert_near(reaction(&mut simulation, "block")[0].y, mass * GRAVITY, 0.01);
        assert_near(reaction(&mut simulation, "base")[0].y, -(mass + 2.0) * GRAVITY, 0.01);
    }
}

#[test]
fn a_disc_rolls_down_a_slope_and_a_block_holds_by_its_own_friction() {
    let text = "gravity = [2, -9]\n[[body]]\nmesh = { shape = 'box', size = [0.3, 0.3], cells = 2 }\ntranslate = [0, 5]\n\
                [[collider]]\nshape = 'circle'\nradius = 0.1\nposition = [1, 0.1]\nmass = 1\nfriction = 0.5\n\
                [[collider]]\nshape = 'box'\nsize = [0.2, 0.1]\nposition = [0, 0.05]\nmass = 1\nfriction = 0.5\n\
                [[collider]]\nname = 'slope'\nshape = 'plane'";
    for backend in backends() {
        let mut simulation = start(&scene(text), &backend);
        advance(&mut simulation, 40);
        let states = simulation.free_colliders().unwrap();
        assert_near(states[0].velocity[0], 2.0 / 3.0 * 2.0 * 0.4, 0.03);
        assert_near(-0.1 * states[0].angular_velocity[2], states[0].velocity[0], 0.03);
        assert!(states[1].position[0].abs() < 5e-3, "{:?}", states[1]);
        assert_near(reaction(&mut simulation, "slope")[0].y, -18.0, 0.1);
    }
}

#[test]
fn a_tied_weight_stretches_a_bar_and_a_state_serves_the_other_backend() {
    let text = "[[body]]\nmesh = { shape = 'box', size = [0.02, 0.2, 0.02], cells = 50 }\nmaterial = { poisson = 0, density = 1 }\n\
                damping.stiffness = 0.03\n\
                pin = [{ box = [[-1, 0.1, -1], [1, 1, 1]] }, { name = 'tie', box = [[-1, -1, -1], [1, -0.1, 1]], collider = 'bob' }]\n\
                [[collider]]\nname = 'bob'\nshape = 'box'\nsize = [0.05, 0.05, 0.05]\nposition = [0, -0.11, 0]\nmass = 0.4";
    let [mut first, mut second] = backends().map(|backend| start(&scene(text), &backend));
    for _ in 0..2 {
        first.reset().unwrap();
        advance(&mut first, 2);
        second.restore(&first.save().unwrap()).unwrap();
        assert!(DVec3::from(state(&mut second).velocity).distance(state(&mut first).velocity.into()) < 1e-6);
        advance(&mut second, 25);
        assert_sound(&mut second);
        assert_near(-0.11 - state(&mut second).position[1], 0.4 * GRAVITY * 0.2 / (1e6 * 4e-4), 0.03);
        assert_near(reaction(&mut second, "tie")[0].y, 0.4 * GRAVITY, 0.01);
        std::mem::swap(&mut first, &mut second);
    }
}

#[test]
fn the_gripper_lifts_its_block_only_with_the_friction_that_coulomb_asks() {
    let grip = |friction: f64| {
        let mut gripper = shipped("gripper");
        gripper.collider[0].friction = Some(friction);
        let mut simulation = start(&gripper, &Backend::Cpu);
        advance(&mut simulation, 80);
        simulation
    };
    let mut firm = grip(0.8);
    let forces = firm.contact_forces(firm.body("gripper").unwrap()).unwrap();
    let sides = positions(&mut firm).into_iter().map(|point| point.x.signum());
    let squeeze: f64 = forces.iter().zip(sides).map(|(force, side)| side * force[0]).sum();
    let needed = state(&mut firm).mass * GRAVITY / squeeze;

    // It began at a height of 0.015, and the wrist has risen by 0.05.
    assert!(state(&mut grip(1.1 * needed)).position[1] > 0.05);
    assert!(state(&mut grip(0.9 * needed)).position[1] < 0.016);
}

#[test]
fn a_reduced_pad_catches_a_collider_in_one_submit() {
    let full = scene(&format!(
        "steps = 20\n{PAD}material.young = 1e5\ntrain.runs = 4\n\
         [[collider]]\nshape = 'box'\nsize = [0.1, 0.04, 0.1]\nmass = 5\nfriction = 0.5\nposition = [0, 0.06, 0]"
    ));
    let truth = run(&full, &Backend::Cpu, 20);
    let reduced = with_method(&full, "pca");
    let model = train(&reduced);
    for backend in backends() {
        assert!(error(&frames(start_with(&reduced, &model, &backend), 20), &truth) < 0.1);
    }

    let mut simulation = start_with(&reduced, &model, &gpu());
    advance(&mut simulation, 3);
    let counts = simulation.solver_statistics().unwrap().gpu;
    assert_eq!((counts.submits, counts.readbacks), (3, 0));
}

#[test]
fn bad_free_colliders_are_named() {
    let ball = "[[collider]]\nname = 'ball'\nshape = 'sphere'\nradius = 0.05\nposition = [0, 0.2, 0]\n";
    let tied = PAD.replace("name = 'base'", "collider = 'ball'");
    let cases = [
        (format!("{PAD}{ball}mass = 0"), "collider 1: `mass` must be above zero"),
        (format!("{PAD}{ball}mass = 1\ndensity = 1"), "give `mass` or `density`, not both"),
        (format!("{PAD}{ball}mass = 1\nkeys = [{{ time = 1 }}]"), "`keys` does not apply to a free collider"),
        (format!("{PAD}[[collider]]\nshape = 'plane'\nposition = [0, -1, 0]\nmass = 1"), "a plane has no end"),
        (format!("{PAD}{}mass = 1", ball.replace("0.2", "0.05")), "body 1 intersects ball at the start"),
        (format!("{PAD}{}mass = 1", ball.replace("0.05", "0.01").replace("0.2", "0")), "ball starts inside body 1"),
        (format!("integrator = 'static'\n{PAD}{ball}mass = 1"), "a free collider needs motion"),
        (format!("{PAD}method = 'warp'\n{ball}mass = 1"), "which a free collider needs"),
        (format!("{tied}{ball}"), "pin 1: ball is not free"),
    ];
    for (text, expected) in cases {
        let message = refusal(&text);
        assert!(message.contains(expected), "{message}");
    }
    let mut simulation = start(&scene(&format!("{PAD}{ball}mass = 1")), &Backend::Cpu);
    let moved = simulation.move_collider(simulation.collider("ball").unwrap(), Pose::at([0.0; 3]));
    assert!(moved.unwrap_err().to_string().contains("ball is free"));
}
