//! `warp`, with the networks that are built in.

use glam::{DQuat, DVec3};
use supple::scene::Numbers;
use supple::{Backend, Scene, Simulation};

use crate::common::*;

const TEE: &str = "gravity = [5, 4, 7]\nintegrator = 'bdf2'
[[body]]\nmesh = { shape = 'tee', size = [0.9, 0.7], thickness = 0.1, cells = 1500 }\nmaterial.young = 5e6
pin = [{ box = [[-1, -1, -1], [1, -0.35, 1]] }]\nmethod = 'warp'\n";

const BEAM: &str = "integrator = 'newmark'
[[body]]\nmesh = { shape = 'spindle', size = [1, 0.12], cells = 600 }\nmaterial = { law = 'stvk', young = 6e6 }
pin = [{ box = [[-1, -1], [-0.4, 1]] }]\nmethod = 'warp'\n";

#[test]
fn rest_maps_to_rest() {
    for backend in backends() {
        let frames = run(&scene(&TEE.replace("[5, 4, 7]", "[0, 0, 0]")), &backend, 3);
        assert_eq!(frames[3], frames[0]);
    }
}

#[test]
fn on_a_new_shape_it_is_nearer_to_full_order_than_both_geometric_warps() {
    for (text, steps) in [(TEE.to_owned(), 100), (TEE.replace("bdf2", "static").replace("5e6", "2.5e6"), 1)] {
        let truth = run(&with_method(&scene(&text), "full"), &Backend::Cpu, steps);
        assert!(truth.iter().any(|frame| frame.iter().zip(&truth[0]).any(|(now, rest)| now.distance(*rest) > 0.27)));
        let errors = ["network", "modal-warping", "rotation-strain"]
            .map(|kind| error(&run(&scene(&format!("{text}warp.kind = '{kind}'")), &Backend::Cpu, steps), &truth));
        assert!(errors[0] < 0.1 && errors[0] < errors[1].min(errors[2]), "{errors:?}");
    }
}

#[test]
fn a_wide_swing_keeps_its_frequency() {
    let [own, truth] = ["warp", "full"].map(|method| {
        let frames = run(&with_method(&scene(&BEAM.replace("6e6", "2e6")), method), &Backend::Cpu, 300);
        let depths: Vec<f64> = frames.iter().map(|frame| frame.iter().map(|p| p.y).fold(0.0, f64::min)).collect();
        let middle = 0.5 * depths.iter().copied().fold(0.0, f64::min);
        let crossings: Vec<usize> =
            (1..depths.len()).filter(|&k| depths[k - 1] > middle && depths[k] <= middle).collect();
        assert!(middle < -0.15 && crossings.len() > 2);
        (crossings[2] - crossings[0]) as f64
    });
    assert_near(own, truth, 0.05);
}

#[test]
fn every_variant_runs_alike_on_both_backends_in_one_submit() {
    let spring =
        "spring = [{ near = [0.45, 0.35, 0], stiffness = 300, keys = [{ time = 0.2, translate = [0, 0, -0.1] }] }]";
    let released = spring.replace("-0.1] }]", "-0.1] }, { time = 0.21, strength = 0 }]");
    let field = "damping = { mass = 1, stiffness = 0.01 }\n[[field]]\nangular_acceleration = [0, 90, 0]";
    let variants = [
        "",
        "warp.modes = 10",
        "warp.kind = 'rotation-strain'",
        "warp = { kind = 'modal-warping', domains = 5 }",
        spring,
        &released,
        field,
    ];
    let texts = variants.map(|more| format!("{TEE}{more}")).into_iter().chain([BEAM.to_owned()]);
    for text in texts {
        let [cpu, gpu] = backends().map(|backend| run(&scene(&text), &backend, 30));
        assert!(error(&gpu, &cpu) < 2e-3, "{text}: {}", error(&gpu, &cpu));
    }
    let mut simulation = start(&scene(TEE), &gpu());
    advance(&mut simulation, 5);
    let counts = simulation.statistics().unwrap().gpu;
    assert_eq!((counts.submits, counts.readbacks), (5, 0));
    let [cpu, gpu] = backends().map(|backend| run(&scene(&TEE.replace("bdf2", "static")), &backend, 1));
    assert!(error(&gpu, &cpu) < 2e-3);
}

#[test]
fn turning_the_scene_turns_the_result() {
    let (plain, turn) = (scene(TEE), DQuat::from_rotation_y(1.1) * DQuat::from_rotation_x(0.7));
    let mut turned = plain.clone();
    turned.body[0].rotate = Some(Numbers::Each(vec![0.7f64.to_degrees(), 1.1f64.to_degrees(), 0.0]));
    turned.gravity = Some((turn * DVec3::new(5.0, 4.0, 7.0)).to_array().to_vec());
    let mut truth = run(&plain, &Backend::Cpu, 40);
    truth.iter_mut().flatten().for_each(|p| *p = turn * *p);
    for backend in backends() {
        assert!(error(&run(&turned, &backend, 40), &truth) < 1e-3);
    }
}

#[test]
fn a_loose_body_falls_freely_and_comes_to_rest_on_a_floor() {
    let scene = shipped("tumble");
    let truth = run(&with_method(&scene, "full"), &Backend::Cpu, 20);
    for backend in backends() {
        let mut simulation = start(&scene, &backend);
        let weight = 9.81 * simulation.info()[0].mass;
        advance(&mut simulation, 20);
        assert!(error(&[truth[0].clone(), positions(&mut simulation)], &[truth[0].clone(), truth[20].clone()]) < 0.01);
        for _ in 0..18 {
            advance(&mut simulation, 10);
            assert!(positions(&mut simulation).iter().all(|p| p.y > 0.0));
        }
        assert!(velocity(&mut simulation).length() < 0.05);
        assert_near(-reaction(&mut simulation, "floor")[0].y, weight, 0.1);
    }
}

#[test]
fn a_dropped_body_gains_no_energy_from_the_floor() {
    let shapes = [
        "{ shape = 'figure', height = 0.5, cells = 1500 }",
        "{ shape = 'tee', size = [0.5, 0.5], thickness = 0.05, cells = 900 }",
    ];
    let cases = [(1e4, "backward-euler"), (3e5, "backward-euler"), (1e4, "bdf2"), (3e4, "newmark")];
    for (mesh, (young, integrator)) in shapes.into_iter().flat_map(|mesh| cases.map(|case| (mesh, case))) {
        let scene = scene(&format!(
            "integrator = '{integrator}'\n[[body]]\nmesh = {mesh}\nmaterial.young = {young}\nrotate = [25, 0, 15]\nvelocity = [0, -2, 0]\nmethod = 'warp'
            [[collider]]\nshape = 'plane'\nposition = [0, -0.4, 0]\nfriction = 0.5"
        ));
        for backend in backends() {
            let mut simulation = start(&scene, &backend);
            let mut energy = |steps: usize| {
                advance(&mut simulation, steps);
                9.81 * centre(&mut simulation).y + 0.5 * velocity(&mut simulation).length_squared()
            };
            let first = energy(0);
            let highest = (0..20).map(|_| energy(4)).fold(f64::MIN, f64::max);
            assert!(highest <= first + 1e-4, "{mesh} at {young} by {integrator}: {highest} after {first}");
        }
    }
}

#[test]
fn a_deep_dent_across_thin_domains_follows_full_order() {
    let scene = scene(
        "gravity = [0, 0, 0]\n[[body]]\nmesh = { shape = 'ball', radius = 0.15, cells = 3000 }\nmaterial.young = 1e5
        damping.stiffness = 0.01\npin = [{ box = [[-1, -1, -1], [1, -0.1, 1]] }]\nmethod = 'warp'
        [[collider]]\nshape = 'sphere'\nradius = 0.05
        keys = [{ time = 0, position = [0, 0.205, 0] }, { time = 0.25, position = [0, 0.165, 0] }]",
    );
    let truth = run(&with_method(&scene, "full"), &Backend::Cpu, 35);
    for backend in backends() {
        let miss = error(&run(&scene, &backend, 35), &truth);
        assert!(miss < 0.25, "{miss} on {backend:?}");
    }
}

#[test]
fn a_strong_pull_meets_the_materials_own_law() {
    let scene = scene(
        "gravity = [0, 0]\n[[body]]\nmesh = { shape = 'box', size = [1, 0.25], cells = 300 }\nmaterial.young = 1e5
        damping.mass = 20\npin = [{ box = [[-1, -1], [-0.5, 1]] }]\nmethod = 'warp'
        force = [{ box = [[0.5, -1], [1, 1]], force = [5000, 0] }]",
    );
    let truth = run(&with_method(&scene, "full"), &Backend::Cpu, 60);
    let mut hooke = with_method(&scene, "full");
    hooke.body[0].material.law = Some(supple::scene::Law::Corotational);
    let by_hooke = error(&run(&hooke, &Backend::Cpu, 60), &truth);
    for backend in backends() {
        let miss = error(&run(&scene, &backend, 60), &truth);
        assert!(miss < 0.3 * by_hooke, "{miss} against {by_hooke} on {backend:?}");
    }
}

#[test]
fn the_demos_follow_full_order() {
    for (name, steps) in [("wring", 100), ("tee", 60), ("tree", 30)] {
        let scene = shipped(name);
        let [cpu, gpu] = backends().map(|backend| run(&scene, &backend, steps));
        let errors = [error(&cpu, &run(&with_method(&scene, "full"), &Backend::Cpu, steps)), error(&gpu, &cpu)];
        assert!(errors[0] < 0.1 && errors[1] < 2e-3, "{name}: {errors:?}");
    }
}

#[test]
fn leaving_the_trained_range_is_a_warning() {
    for backend in backends() {
        let warnings = [TEE.to_owned(), format!("{}warp.domains = 1", TEE.replace("5e6", "1e5"))].map(|text| {
            let mut simulation = start(&scene(&text), &backend);
            advance(&mut simulation, 60);
            simulation.statistics().unwrap().warnings.concat()
        });
        assert!(warnings[0].is_empty() && warnings[1].contains("further than its network"), "{warnings:?}");
    }
}

#[test]
fn what_it_cannot_do_is_refused_with_the_cause() {
    let cases = [
        (format!("{TEE}warp.domains = 'regions'"), "no regions"),
        (format!("{TEE}warp.domains = 0"), "above zero"),
        (format!("{TEE}warp.modes = 500"), "from 1 to"),
        (format!("{TEE}warp = {{ kind = 'rotation-strain', domains = 4 }}"), "no `domains`"),
        (format!("{TEE}material.law = 'linear'"), "nonlinear law"),
        (TEE.replace("]] }]", "]], movable = true }]"), "no moving pins"),
    ];
    for (text, words) in cases {
        let message = Simulation::new(&Scene::from_toml(&text).unwrap(), Backend::Cpu).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[cfg(feature = "neural")]
#[test]
fn a_network_can_be_trained_on_a_shape_of_ones_own() {
    let own = scene(
        &format!("{BEAM}warp.domains = 1\ntrain = {{ runs = 24, descents = 1500 }}")
            .replace("newmark", "static")
            .replace("6e6", "3e6"),
    );
    let (model, truth) = (train(&own), run(&with_method(&own, "full"), &Backend::Cpu, 1));
    assert!(model.held_out_error() < 0.8 * model.metadata()["modal_warping_error"].parse::<f64>().unwrap());
    assert!(error(&frames(start_with(&own, &model, &Backend::Cpu), 1), &truth) < 0.05);
}
