//! A reduced body knows about how far it is from full order, and says so when that is far.

use supple::scene::Instances;
use supple::{Backend, Model, Scene, Statistics};

use crate::common::*;

/// A ball presses into a slab at `x`.
fn pressed_at(x: f64, settings: &str) -> Scene {
    let mut scene = scene(&format!(
        "gravity = [0, 0]\nsteps = 35\n{settings}
        [[collider]]\nshape = 'circle'\nradius = 0.06
        keys = [{{ time = 0, position = [{x}, 0.162] }}, {{ time = 0.3, position = [{x}, 0.12] }}]
        [[body]]\nname = 'slab'\nmesh = {{ shape = 'box', size = [0.8, 0.2], cells = 600 }}\nmaterial.young = 1e5
        damping.stiffness = 0.01\npin = [{{ box = [[-1, -1], [1, -0.099]] }}]\nmethod = 'pca'"
    ));
    scene.solver.estimate_every.get_or_insert(8);
    scene
}

/// The true error of a whole run, and what the run says of itself.
fn measure(scene: &Scene, model: &Model, backend: &Backend) -> (f64, Statistics) {
    let mut simulation = start_with(scene, model, backend);
    let mut frames = vec![positions(&mut simulation)];
    for _ in 0..scene.run_length() {
        simulation.step().unwrap();
        frames.push(positions(&mut simulation));
    }
    let truth = run(&with_method(scene, "full"), &Backend::Cpu, scene.run_length());
    (error(&frames, &truth), simulation.statistics().unwrap())
}

fn alarms(statistics: &Statistics) -> Vec<&String> {
    statistics.warnings.iter().filter(|warning| warning.contains("off full order")).collect()
}

#[test]
fn a_dent_that_training_never_saw_is_told_with_its_place() {
    let model = train(&pressed_at(-0.2, ""));
    for backend in backends() {
        let (error, statistics) = measure(&pressed_at(-0.2, ""), &model, &backend);
        assert!(
            error < 0.05 && statistics.error_estimate < Some(0.1) && alarms(&statistics).is_empty(),
            "{statistics:?}"
        );

        for settings in ["", "integrator = 'bdf2'", "integrator = 'static'"] {
            let (error, statistics) = measure(&pressed_at(-0.1, settings), &model, &backend);
            let ratio = statistics.error_estimate.unwrap() / error;
            assert!(error > 0.3 && (1.0 / 3.0..3.0).contains(&ratio), "{settings}: {error} and {statistics:?}");
            let [alarm] = alarms(&statistics)[..] else { panic!("{settings}: {statistics:?}") };
            assert!(alarm.starts_with("slab: by step ") && alarm.contains("`method = \"auto\"`"), "{alarm}");
        }

        // Far from all that it has, the model blows up.
        let (error, statistics) = measure(&pressed_at(0.25, ""), &model, &backend);
        assert!(error > 1.0 && statistics.error_estimate > Some(1.0), "{error} and {statistics:?}");
    }
}

#[test]
fn a_loose_body_that_is_right_raises_no_alarm_however_it_spins_or_rests() {
    for start in ["angular_velocity = [1, 2, 6]\nvelocity = [3, 0, 0]", ""] {
        let text = format!(
            "gravity = [0, 0, 0]\nsteps = 20\nsolver.estimate_every = 8
            [[body]]\nmesh = {{ shape = 'box', size = [0.4, 0.1, 0.1], cells = 300 }}\nmaterial.young = 1e7\n{start}"
        );
        let scene = with_method(&scene(&text), "auto");
        let model = train(&scene);
        for backend in backends() {
            let (_, statistics) = measure(&scene, &model, &backend);
            assert!(statistics.error_estimate.is_some_and(|error| error < 0.1), "{start}: {statistics:?}");
            assert!(alarms(&statistics).is_empty());
        }
    }
}

#[test]
fn friction_raises_no_alarm_on_a_block_that_starts_on_the_floor_and_slides() {
    let scene = scene(
        "steps = 30\nsolver.estimate_every = 8
        [[collider]]\nshape = 'plane'\nposition = [0, -0.1, 0]\nfriction = 0.5
        [[body]]\nmesh = { shape = 'box', size = [0.2, 0.2, 0.2], cells = 500 }\nvelocity = [0.5, 0, 0]\nmethod = 'auto'",
    );
    let model = train(&scene);
    for backend in backends() {
        let (error, statistics) = measure(&scene, &model, &backend);
        assert!(error < 0.05 && statistics.error_estimate.is_some_and(|error| error < 0.1), "{error}, {statistics:?}");
        assert!(alarms(&statistics).is_empty(), "{statistics:?}");
    }
}

#[test]
fn a_crowd_is_watched_beyond_its_first_instance() {
    let model = train(&pressed_at(-0.2, ""));
    let mut crowd = pressed_at(-0.1, "");
    crowd.body[0].instances = Some(Instances::At(vec![vec![5.0, 0.0], vec![0.0, 0.0]]));
    for backend in backends() {
        let mut simulation = start_with(&crowd, &model, &backend);
        advance(&mut simulation, crowd.steps);
        assert_eq!(alarms(&simulation.statistics().unwrap()).len(), 1, "{backend:?}");
    }
}

#[test]
fn it_changes_no_motion_and_can_be_turned_off() {
    let model = train(&pressed_at(-0.2, ""));
    for backend in backends() {
        let (watched, with) = measure(&pressed_at(-0.1, ""), &model, &backend);
        let (unwatched, without) = measure(&pressed_at(-0.1, "solver.estimate_every = 0"), &model, &backend);
        assert_eq!((watched, without.error_estimate, alarms(&without).len()), (unwatched, None, 0));
        assert!(with.gpu.dispatches - without.gpu.dispatches <= 35 * 25, "{with:?}");
    }
}

#[test]
fn full_order_has_none_by_either_name() {
    for method in ["full", "auto"] {
        let mut scene = with_method(&pressed_at(-0.1, ""), method);
        scene.body[0].auto.error = 0.0;
        let mut exact = start(&scene, &Backend::Cpu);
        advance(&mut exact, 2);
        assert_eq!(exact.statistics().unwrap().error_estimate, None, "{method}");
    }
}

#[test]
fn it_goes_on_from_a_saved_state_and_begins_anew_at_a_reset() {
    let scene = pressed_at(-0.1, "");
    let model = train(&pressed_at(-0.2, ""));
    for backend in backends() {
        let mut simulation = start_with(&scene, &model, &backend);
        advance(&mut simulation, 16);
        let state = simulation.save().unwrap();
        advance(&mut simulation, 10);
        let before = simulation.statistics().unwrap();

        simulation.reset().unwrap();
        let fresh = simulation.statistics().unwrap();
        assert_eq!((fresh.error_estimate, alarms(&fresh).len()), (None, 0));

        simulation.restore(&state).unwrap();
        advance(&mut simulation, 10);
        let after = simulation.statistics().unwrap();
        assert_near(after.error_estimate.unwrap(), before.error_estimate.unwrap(), 0.1);
        assert_eq!(alarms(&after), alarms(&before));
    }
}
