//! A run that diverges stops with an error, and a violent one that is sound does not.
//!
//! BDF2 carries on a third of the last step's motion. So a state that was saved after a very long step, and is restored
//! in a scene with short ones, has far more energy than was put in, under any method.

use supple::{Backend, Error, Pose, Scene, Simulation, State};

use crate::common::*;

const DISC: &str = "[[body]]\nname = 'pea'\nmesh = { shape = 'disc', radius = 0.1, cells = 40 }\n";
const PUSHED: &str = "force = [{ box = [[-1, -1], [1, 1]], force = [0, 0] }]\n";

/// A state in which the last body has been nudged, and has drifted some tens of metres in one step.
fn state_after_a_long_step(scene: &Scene) -> State {
    let mut slow = scene.clone();
    slow.dt = 100.0;
    let mut simulation = start(&slow, &Backend::Cpu);
    let force = simulation.anchor(simulation.bodies().last().unwrap(), "force 1").unwrap();
    simulation.set_force(force, [0.2, 0.0, 0.0]).and_then(|()| simulation.step()).unwrap();
    simulation.set_force(force, [0.0; 3]).unwrap();
    simulation.save().unwrap()
}

#[track_caller]
fn assert_diverged<T>(result: supple::Result<T>, beginning: &str) {
    let Err(Error::Solve(message)) = result else { panic!("there was no error `{beginning}`") };
    assert!(
        message.starts_with(beginning) && message.contains("the work put in") && message.contains("`dt`"),
        "{message}"
    );
}

/// Takes steps 2 to 12 with no read between, and checks that every read fails until the run goes back.
fn check_stop(text: &str, name: &str) {
    let scene = scene(&format!("gravity = [0, 0]\nintegrator = 'bdf2'\n{text}"));
    let state = state_after_a_long_step(&scene);
    let beginning = format!("{name}: diverged by step 8:");
    for backend in backends() {
        let mut simulation = start(&scene, &backend);
        let body = simulation.body(name).unwrap();
        let sound = simulation.save().unwrap();
        let diverge = |simulation: &mut Simulation| {
            simulation.restore(&state).unwrap();
            advance(simulation, 6);
            for _ in 8..=12 {
                match backend {
                    Backend::Cpu => assert_diverged(simulation.step(), &beginning),
                    Backend::Gpu(_) => simulation.step().unwrap(),
                }
            }
        };

        diverge(&mut simulation);
        assert_diverged(simulation.statistics(), &beginning);
        assert_diverged(simulation.positions(body), &beginning);
        assert_diverged(simulation.velocities(body), &beginning);
        assert_diverged(simulation.frame(false), &beginning);
        assert_diverged(simulation.reactions(), &beginning);
        assert_diverged(simulation.save(), &beginning);

        simulation.reset().unwrap();
        advance(&mut simulation, 9);
        simulation.statistics().unwrap();

        diverge(&mut simulation);
        simulation.restore(&sound).unwrap();
        advance(&mut simulation, 9);
        simulation.statistics().unwrap();
    }
}

#[test]
fn a_body_that_diverges_fails_every_read_until_it_is_reset_or_restored() {
    for method in ["full", "auto"] {
        check_stop(&format!("{DISC}{PUSHED}method = '{method}'"), "pea");
    }
}

#[test]
fn the_instance_of_a_crowd_is_named() {
    check_stop(&format!("{DISC}{PUSHED}instances = 3"), "pea #3");
}

#[test]
fn one_of_the_bodies_that_meet_is_named() {
    let other = "[[body]]\nmesh = { shape = 'disc', radius = 0.1, cells = 40 }\ntranslate = [-1, 0]\n";
    check_stop(&format!("contact.model = 'barrier'\n{other}{DISC}{PUSHED}"), "pea");
}

#[test]
fn a_read_between_two_looks_finds_it_too() {
    let scene = scene(&format!("gravity = [0, 0]\nintegrator = 'bdf2'\n{DISC}{PUSHED}"));
    let state = state_after_a_long_step(&scene);
    for backend in backends() {
        let mut simulation = start(&scene, &backend);
        let body = simulation.body("pea").unwrap();
        simulation.restore(&state).unwrap();
        advance(&mut simulation, 2);
        assert_diverged(simulation.statistics(), "pea: diverged by step 3:");

        simulation.restore(&state).unwrap();
        advance(&mut simulation, 3);
        assert_diverged(simulation.positions(body), "pea: diverged by step 4:");
    }
}

#[test]
fn violent_motion_that_was_paid_for_is_no_divergence() {
    let weightless = "gravity = [0, 0]\n";
    let cases = [
        ("a fall", format!("dt = 0.5\n{DISC}")),
        ("a throw", format!("{weightless}{DISC}velocity = [500, 0]")),
        ("a spiral", format!("{weightless}[[field]]\nangular_acceleration = 200\ncenter = [0.2, 0]\n{DISC}")),
        ("a push", format!("{weightless}{DISC}force = [{{ box = [[-1, -1], [1, 1]], force = [1e5, 0] }}]")),
        (
            "a bat",
            format!("{weightless}[[collider]]\nshape = 'plane'\nposition = [0, -0.2]\nvelocity = [0, 40]\n{DISC}"),
        ),
        (
            "a start deep in a collider",
            format!("{weightless}contact.model = 'penalty'\n[[collider]]\nshape = 'plane'\nposition = [0, 3]\n{DISC}"),
        ),
        (
            "a pin that leaves",
            format!(
                "{weightless}{DISC}pin = [{{ box = [[-1, -1], [1, 0]], keys = [{{ time = 0.6, translate = [60, 0] }}] }}]"
            ),
        ),
        (
            "a hit by another body",
            format!(
                "{weightless}contact.model = 'barrier'\n{DISC}{}translate = [-0.5, 0]\nvelocity = [10, 0]",
                DISC.replace("pea", "cue")
            ),
        ),
    ];
    for ((label, text), backend) in cases.iter().flat_map(|case| backends().map(|backend| (case, backend))) {
        let mut simulation = start(&scene(text), &backend);
        let run =
            |simulation: &mut Simulation| (0..30).try_for_each(|_| simulation.step()).and_then(|()| simulation.save());

        // The work is part of a state.
        let halfway = run(&mut simulation).unwrap_or_else(|error| panic!("{label}: {error}"));
        simulation.reset().and_then(|()| simulation.restore(&halfway)).unwrap();
        run(&mut simulation).unwrap_or_else(|error| panic!("{label}, restored: {error}"));
    }
}

#[test]
fn a_program_may_fling_a_body_and_fetch_it_from_afar() {
    let scene =
        scene(&format!("gravity = [0, 0]\n[[collider]]\nname = 'bat'\nshape = 'plane'\nposition = [0, -0.2]\n{DISC}"));
    for backend in backends() {
        let mut simulation = start(&scene, &backend);
        let body = simulation.body("pea").unwrap();
        simulation.move_collider(simulation.collider("bat").unwrap(), Pose::at([0.0, -0.05, 0.0])).unwrap();
        advance(&mut simulation, 10);
        simulation.set_field([100.0, 0.0, 0.0], [0.0; 3]).unwrap();
        advance(&mut simulation, 20);
        simulation.set_field([0.0; 3], [0.0; 3]).unwrap();
        advance(&mut simulation, 200);
        simulation.drag(body, 0, [0.0, 1.0, 0.0]).unwrap();
        advance(&mut simulation, 8);
        simulation.release(body);
        advance(&mut simulation, 24);
        simulation.statistics().unwrap();
    }
}
