//! `adaptive`, whose basis changes every step.

use supple::scene::{Integrator, MeshSource};
use supple::{Backend, Simulation};

use crate::common::*;

#[test]
fn adaptive_follows_full_order_and_runs_alike_on_both_backends() {
    for (name, within) in [("adaptive-compress", 0.65), ("adaptive-bend", 0.25)] {
        let scene = shipped(name);
        let [cpu, gpu] = backends().map(|backend| run(&scene, &backend, 30));
        let errors = [error(&cpu, &run(&with_method(&scene, "full"), &Backend::Cpu, 30)), error(&gpu, &cpu)];
        assert!(errors[0] < within && errors[1] < 0.01, "{name}: {errors:?}");
    }
}

#[test]
fn adaptive_does_not_tip_a_body_over_that_hangs_between_two_springs() {
    let scene = shipped("adaptive-stretch");
    let truth = run(&with_method(&scene, "full"), &Backend::Cpu, scene.steps);
    let miss = error(&run(&scene, &Backend::Cpu, scene.steps), &truth);
    assert!(miss < 0.5, "{miss}");
}

#[test]
fn adaptive_stays_at_rest_and_tumbles_without_distortion() {
    let mut scene = shipped("adaptive-compress");
    scene.collider.clear();
    let mut spinning = scene.clone();
    (spinning.body[0].angular_velocity, spinning.body[0].damping.mass) =
        (Some(supple::scene::Numbers::Each(vec![1.0, 2.0, 3.0])), 0.0);
    let truth = run(&with_method(&spinning, "full"), &Backend::Cpu, 40);
    for backend in backends() {
        let frames = run(&scene, &backend, 3);
        assert!(frames[3].iter().zip(&frames[0]).all(|(now, rest)| now.distance(*rest) < 1e-6));
        assert!(error(&run(&spinning, &backend, 40), &truth) < 0.02);
    }
}

#[test]
fn an_adaptive_model_serves_a_finer_mesh_and_no_other_shape() {
    let mut scene = shipped("adaptive-bend");
    scene.body[0].mesh = MeshSource::Shape(supple::mesh::Shape::Figure { height: 0.5, cells: 12_000 });
    assert!(error(&run(&scene, &Backend::Cpu, 20), &run(&with_method(&scene, "full"), &Backend::Cpu, 20)) < 0.3);
    (scene.body[0].mesh, scene.body[0].spring) =
        (MeshSource::Shape(supple::mesh::Shape::Ball { radius: 0.15, cells: 900 }), Vec::new());
    assert!(Simulation::new(&scene, Backend::Cpu).unwrap_err().to_string().contains("another shape"));
}

#[test]
fn a_realigned_step_starts_from_the_full_order_state() {
    let scene = scene(
        "steps = 30\n[[body]]\nmesh = { shape = 'box', size = [1, 0.1], cells = 300 }\npin = [{ box = [[-1, -1], [-0.5, 1]] }]\nmethod = 'pca'",
    );
    let (model, full) = (train(&scene), with_method(&scene, "full"));
    for backend in backends() {
        let (mut own, mut truth) = (
            Simulation::builder(&scene, backend.clone()).model(0, &model).realignable().build().unwrap(),
            start(&full, &Backend::Cpu),
        );
        advance(&mut truth, 20);
        own.realign(&mut truth).unwrap();
        let before = positions(&mut truth);
        own.step().and_then(|()| truth.step()).unwrap();
        assert!(error(&[before.clone(), positions(&mut own)], &[before, positions(&mut truth)]) < 0.05);
        assert!(
            start_with(&scene, &model, &backend)
                .realign(&mut truth)
                .unwrap_err()
                .to_string()
                .contains("cannot be realigned")
        );
    }
}

/// A block on the small model of format 1, whose base is lifted and tilted.
#[test]
fn adaptive_follows_a_pin_that_moves() {
    let mut scene = small_scenes().find(|(method, _)| *method == "adaptive").unwrap().1;
    let keys = "keys = [{ time = 0.2, translate = [0.05, 0.03], rotate = 6 }]";
    let moved = self::scene(&format!("[[body]]\nmesh = 'none'\npin = [{{ box = [[-1, -1], [1, -0.2]], {keys} }}]"));
    scene.body[0].pin.clone_from(&moved.body[0].pin);
    scene.collider.clear();
    for integrator in [Integrator::BackwardEuler, Integrator::Bdf2] {
        scene.integrator = integrator;
        let truth = run(&with_method(&scene, "full"), &Backend::Cpu, 30);
        let pinned: Vec<usize> = (0..truth[0].len()).filter(|&v| truth[0][v].y < -0.199).collect();
        for backend in backends() {
            let frames = run(&scene, &backend, 30);
            assert!(pinned.iter().all(|&v| frames[30][v].distance(truth[30][v]) < 1e-5) && !pinned.is_empty());
            assert!(error(&frames, &truth) < 0.08, "{integrator:?} on {backend:?}: {}", error(&frames, &truth));
        }
    }
}

#[test]
fn a_sample_of_the_cells_gives_the_run_of_all_and_is_refused_if_too_small() {
    let mut scene = shipped("adaptive-bend");
    let sampled = run(&scene, &Backend::Cpu, 25);
    scene.body[0].adaptive.sample = Some(usize::MAX);
    let miss = error(&sampled, &run(&scene, &Backend::Cpu, 25));
    assert!(miss > 0.0 && miss < 0.03, "{miss}");
    scene.body[0].adaptive.sample = Some(20);
    assert!(Simulation::new(&scene, Backend::Cpu).unwrap_err().to_string().contains("`adaptive.sample` must be"));
}

#[cfg(feature = "neural")]
#[test]
fn a_model_follows_a_pull_at_a_place_that_it_has_not_learned() {
    let text = "gravity = [0, 0, 0]\nsteps = 40\n[[body]]\nmesh = { shape = 'tee', size = [0.6, 0.5], thickness = 0.12, cells = 2500 }
        material.young = 3e5\npin = [{ box = [[-1, -1, -1], [1, -0.25, 1]] }]\nmethod = 'adaptive'\ntrain = { runs = 4, descents = 300 }
        spring = [{ box = [[0.27, 0, -1], [1, 1, 1]], stiffness = 2e3, keys = [{ time = 0.3, translate = [0, -0.05, 0] }] }]";
    let model = train(&scene(text));
    let unseen = scene(
        &text
            .replace("[[0.27, 0, -1], [1, 1, 1]]", "[[-1, 0, -1], [-0.27, 1, 1]]")
            .replace("[0, -0.05, 0]", "[0, 0.03, 0.05]"),
    );
    let truth = run(&with_method(&unseen, "full"), &Backend::Cpu, 40);
    for backend in backends() {
        let miss = error(&frames(start_with(&unseen, &model, &backend), 40), &truth);
        assert!(miss < 0.06, "{miss} on {backend:?}");
    }
}

#[cfg(feature = "neural")]
#[test]
fn a_tiny_autoencoder_learns_its_snapshots() {
    let scene = scene(
        "steps = 40\n[[body]]\nmesh = { shape = 'box', size = [1, 0.15], cells = 200 }\npin = [{ box = [[-1, -1], [-0.5, 1]] }]
        method = 'adaptive'\ntrain = { runs = 6, size = 4, descents = 2000 }",
    );
    let model = train(&scene);
    assert!(model.metadata()["reconstruction_error"].parse::<f64>().unwrap() < 0.2, "{:?}", model.metadata());
}
