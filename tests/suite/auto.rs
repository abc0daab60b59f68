//! `auto` stays within its budget on bodies and loads of every kind, with no training.

use glam::DVec3;
use supple::{Backend, Scene, Simulation, Trainer};

use crate::common::*;

const BEAM: &str = "[[body]]\nmesh = { shape = 'box', size = [0.5, 0.1, 0.1], cells = 1500 }
    pin = [{ box = [[-1, -1, -1], [-0.249, 1, 1]] }]\n";

const POKED: &str = "gravity = [0, 0, 0]\nsteps = 20
    [[collider]]\nshape = 'sphere'\nradius = 0.05\nfriction = 0.3
    keys = [{ time = 0, position = [0.1, 0.103, 0] }, { time = 0.2, position = [0.13, 0.06, 0.01] }]
    [[body]]\nmesh = { shape = 'box', size = [0.5, 0.1, 0.2], cells = 2000 }\nmaterial.young = 1e5
    damping.stiffness = 0.01\npin = [{ box = [[-1, -1, -1], [-0.1, -0.049, 1]] }]\n";

fn within(scene: &Scene, budget: f64) -> Scene {
    let mut scene = with_method(scene, "auto");
    scene.body.iter_mut().for_each(|body| body.auto.error = budget);
    scene
}

/// The frames of all bodies together, and the iterations of a mean step.
fn run_all(scene: &Scene, backend: &Backend) -> (Vec<Vec<DVec3>>, f64) {
    let mut simulation = start(scene, backend);
    let mut frames = vec![all_positions(&mut simulation).concat()];
    for _ in 0..scene.steps {
        simulation.step().unwrap();
        frames.push(all_positions(&mut simulation).concat());
    }
    let statistics = simulation.statistics().unwrap();
    assert_eq!((statistics.unconverged_steps, statistics.blocked_steps), (0, 0), "{backend:?}");
    (frames, statistics.iterations as f64 / scene.steps as f64)
}

/// Within the default budget on each of `backends`, which agree to a third of it.
#[track_caller]
fn assert_within_budget(text: &str, backends: &[Backend]) {
    let scene = scene(text);
    let (truth, _) = run_all(&scene, &Backend::Cpu);
    let runs: Vec<_> = backends.iter().map(|backend| run_all(&with_method(&scene, "auto"), backend).0).collect();
    for (frames, backend) in runs.iter().zip(backends) {
        assert!(error(frames, &truth) < 0.1, "{} on {backend:?} in {text}", error(frames, &truth));
        assert!(error(frames, &runs[0]) < 0.1 / 3.0, "{} apart in {text}", error(frames, &runs[0]));
    }
}

#[test]
fn a_smaller_budget_buys_a_smaller_error_and_none_is_full_order() {
    let poked = scene(POKED);
    let (truth, _) = run_all(&poked, &Backend::Cpu);
    for backend in backends() {
        let [(loose, few), (tight, more)] = [0.1, 0.02].map(|budget| run_all(&within(&poked, budget), &backend));
        let errors = [error(&loose, &truth), error(&tight, &truth)];
        assert!(errors[0] < 0.1 && errors[1] < errors[0].min(0.02) && few < more, "{errors:?}, {few}, {more}");
    }
    assert_eq!(run_all(&within(&poked, 0.0), &Backend::Cpu).0, truth);
}

#[test]
fn a_step_is_one_submit_with_no_readback() {
    let mut poked = with_method(&scene(POKED), "auto");
    poked.solver.estimate_every = Some(4);
    let mut simulation = start(&poked, &gpu());
    advance(&mut simulation, 6);
    let statistics = simulation.statistics().unwrap();
    assert_eq!((statistics.gpu.submits, statistics.gpu.readbacks), (6, 0));
    assert!(statistics.error_estimate < Some(0.1) && statistics.error_estimate > Some(0.0));
}

#[test]
fn every_law_and_integrator_swings() {
    for law in ["linear", "corotational", "stvk", "neo-hookean", "stable-neo-hookean"] {
        assert_within_budget(
            &format!("steps = 30\n{BEAM}material = {{ law = '{law}', young = 1e6 }}"),
            &[Backend::Cpu],
        );
    }
    for integrator in ["bdf2", "newmark"] {
        assert_within_budget(
            &format!("steps = 30\nintegrator = '{integrator}'\n{BEAM}material.young = 1e6"),
            &backends(),
        );
    }
}

#[test]
fn a_stiff_core_turns_freely_in_a_soft_body() {
    let core = "insert = [{ box = [[-0.1, -0.03, -0.03], [0.24, 0.03, 0.03]], material.young = 2e9 }]";
    assert_within_budget(&format!("steps = 40\n{BEAM}material.young = 2e5\n{core}"), &backends());
}

#[test]
fn a_stiff_bar_swings_about_one_pinned_vertex() {
    for material in ["{ young = 1e9 }", "{ young = 2e11, density = 7800, poisson = 0.3 }"] {
        let text = format!(
            "steps = 40\n[[body]]\nmesh = {{ shape = 'box', size = [1, 0.1], cells = 400 }}
            pin = [{{ near = [-0.5, 0.05] }}]\nmaterial = {material}"
        );
        assert_within_budget(&text, &backends());
    }
}

#[test]
fn errors_do_not_pile_up_in_a_stiff_beam_that_nothing_damps() {
    let text = "steps = 60\nintegrator = 'newmark'
        [[body]]\nmesh = { shape = 'box', size = [1, 0.1, 0.1], cells = 1500 }
        material.young = 1e9\npin = [{ box = [[-1, -1, -1], [-0.499, 1, 1]] }]";
    assert_within_budget(text, &[Backend::Cpu]);
}

#[test]
fn a_nearly_incompressible_rod_keeps_its_period() {
    let text = "steps = 120\nintegrator = 'bdf2'
        [[body]]\nmesh = { shape = 'box', size = [1, 0.04, 0.12], cells = 450 }
        material = { young = 1e7, poisson = 0.499 }\npin = [{ box = [[-1, -1, -1], [-0.499, 1, 1]] }]";
    assert_within_budget(text, &[Backend::Cpu]);
}

#[test]
fn it_follows_a_moving_pin_and_a_spring() {
    let text = "steps = 30\n[[body]]\nmesh = { shape = 'box', size = [0.5, 0.1, 0.1], cells = 1500 }
        pin = [{ box = [[-1, -1, -1], [-0.249, 1, 1]], keys = [{ time = 0.2, rotate = [90, 0, 30], translate = [0, 0.1, 0] }] }]
        spring = [{ box = [[0.249, -1, -1], [1, 1, 1]], stiffness = 500, keys = [{ time = 0.2 }, { time = 0.21, strength = 0 }] }]";
    assert_within_budget(text, &backends());
}

#[test]
fn loose_pieces_land_each_on_its_own() {
    // Twenty squares are more pieces than get a subspace of their own.
    let mut text = String::new();
    for square in 0..20 {
        let [x, y] = [0.06 * f64::from(square), 0.005 + 0.002 * f64::from(square)];
        for [right, up] in [[0.0, 0.0], [0.05, 0.01], [0.04, 0.06], [-0.005, 0.05], [0.02, 0.03]] {
            text += &format!("v {} {} 0\n", x + right, y + up);
        }
        text.extend(
            (0..4).map(|k| format!("f {} {} {}\n", 5 * square + 1 + k, 5 * square + 1 + (k + 1) % 4, 5 * square + 5)),
        );
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("squares.obj");
    std::fs::write(&path, text).unwrap();
    let floor = "[[collider]]\nshape = 'plane'\nfriction = 0.5";
    assert_within_budget(&format!("steps = 25\n{floor}\n[[body]]\nmesh = {path:?}\nmaterial.young = 1e4"), &backends());
}

#[test]
fn a_block_lands_on_another() {
    let text = "steps = 15\ncontact.model = 'barrier'\n[[collider]]\nshape = 'plane'\nposition = [0, -0.051]
        [[body]]\nmesh = { shape = 'box', size = [0.4, 0.1], cells = 200 }\nmaterial.young = 3e4
        [[body]]\nmesh = { shape = 'box', size = [0.1, 0.1], cells = 100 }\nmaterial.young = 3e4
        translate = [0.03, 0.12]\nrotate = 10\nvelocity = [0, -1]";
    assert_within_budget(text, &backends());
}

#[test]
fn its_model_serves_any_scene_of_the_body_wherever_that_stands() {
    let cache = tempfile::tempdir().unwrap();
    let upright = with_method(&scene(&format!("steps = 10\n{BEAM}")), "auto");
    let turned = with_method(
        &scene(&format!("steps = 10\ndt = 0.02\ngravity = [3, 0, 0]\n{BEAM}rotate = [10, 50, 70]")),
        "auto",
    );
    for scene in [&upright, &turned] {
        Simulation::builder(scene, Backend::Cpu).cache(Some(cache.path().into())).build().unwrap();
    }
    assert_eq!(std::fs::read_dir(cache.path()).unwrap().count(), 1);

    let model = Trainer::new(&upright, 0).unwrap().train().unwrap();
    let found = frames(start_with(&turned, &model, &Backend::Cpu), 10);
    assert!(error(&found, &run(&with_method(&turned, "full"), &Backend::Cpu, 10)) < 0.03);
}

#[test]
fn a_budget_that_is_no_share_is_refused() {
    for budget in ["-0.1", "10", "nan"] {
        let scene = scene(&format!("{BEAM}auto.error = {budget}"));
        let message = Simulation::new(&scene, Backend::Cpu).unwrap_err().to_string();
        assert!(message.contains("`auto.error` must be from 0 to 1"), "{message}");
    }
}
