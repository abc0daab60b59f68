//! The methods whose basis changes every step: `enriched` and `adaptive`.

use supple::scene::MeshSource;
use supple::{Backend, Simulation};

use crate::common::*;

/// Two balls press on a slab that lies on a floor, or is pinned to it.
fn slab(more: &str) -> String {
    let ball = |x: f64| {
        format!(
            "[[collider]]\nshape = 'sphere'\nradius = 0.06\nkeys = [{{ time = 0, position = [{x}, 0.125, 0] }}, {{ time = 0.2, position = [{x}, 0.09, 0] }}]"
        )
    };
    format!(
        "steps = 20\n{}\n{}\n[[body]]\nmesh = {{ shape = 'box', size = [0.5, 0.12, 0.16], cells = 3000 }}\nmaterial.young = 1e5
        method = 'enriched'\ntrain = {{ size = 12, cubature = 600, spacing = 0.025 }}\n{more}",
        ball(-0.13),
        ball(0.11)
    )
}

#[test]
fn two_contacts_at_once_dent_as_in_full_order_and_one_elsewhere_is_a_warning() {
    let text = slab("pin = [{ box = [[-1, -1, -1], [1, -0.06, 1]] }]");
    let (own, elsewhere) = (scene(&text), scene(&text.replace("[0.11,", "[0,")));
    let (model, [modal, truth]) =
        (train(&own), ["modal", "full"].map(|method| run(&with_method(&own, method), &Backend::Cpu, 20)));
    let [cpu, gpu] = backends().map(|backend| frames(start_with(&own, &model, &backend), 20));
    let errors = [error(&cpu, &truth), error(&modal, &truth), error(&gpu, &cpu)];
    assert!(errors[0] < 0.25 * errors[1] && errors[2] < 5e-3, "{errors:?}");
    for backend in backends() {
        let mut simulation = start_with(&elsewhere, &model, &backend);
        advance(&mut simulation, 10);
        let statistics = simulation.statistics().unwrap();
        assert!(statistics.warnings.concat().contains("outside the region"));
        assert!(backend.gpu().is_none() || (statistics.gpu.submits, statistics.gpu.readbacks) == (10, 0));
    }
}

#[test]
fn a_loose_enriched_body_is_dented_too() {
    let own = scene(&slab("[[collider]]\nshape = 'plane'\nposition = [0, -0.0605, 0]\nfriction = 0.5"));
    let (model, truth) = (train(&own), run(&with_method(&own, "full"), &Backend::Cpu, 20));
    let [cpu, gpu] = backends().map(|backend| frames(start_with(&own, &model, &backend), 20));
    assert!(error(&cpu, &truth) < 0.5 && error(&gpu, &cpu) < 0.01, "{} and {}", error(&cpu, &truth), error(&gpu, &cpu));
    for backend in backends() {
        let mut simulation = start_with(&own, &model, &backend);
        advance(&mut simulation, 8);
        assert_eq!(simulation.statistics().unwrap().warnings.concat(), "");
    }
}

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
