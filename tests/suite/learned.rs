//! `handles` and `corrected`, with the shipped models and with a training of their own.

use glam::{DQuat, DVec3};
use supple::scene::Numbers;
use supple::{Backend, Simulation};

use crate::common::*;

/// A small jelly that a circle dents.
pub(crate) const TINY: &str = "
gravity = [0, 0]
steps = 30
contact = { model = 'penalty', stiffness = 1e5 }
[[collider]]
shape = 'circle'
radius = 0.15
keys = [{ time = 0, position = [0.1, 0.37] }, { time = 0.3, position = [0.05, 0.29] }]
[[body]]
mesh = { shape = 'box', size = [0.8, 0.4], cells = 500 }
material.young = 5e4
damping.stiffness = 0.02
pin = [{ box = [[-1, -1], [1, -0.2]] }]
handles.points = 3
method = 'corrected'
train = { runs = 6, states = 6, internal = 4, external = 16, hidden = [32, 32], descents = 3000, cubature = 150, depth = 0.08, reach = [[-0.2, 0.1], [0.3, 1]] }
";

#[test]
fn the_scenes_with_no_model_run_in_full_order() {
    for name in ["jelly-comb", "accordion", "bunny"] {
        let frames = run(&with_method(&shipped(name), "full"), &Backend::Cpu, 10);
        assert_ne!(frames[0], frames[10]);
    }
}

#[test]
fn the_auxetic_widens_where_handles_do_not() {
    let mut linear = with_method(&shipped("auxetic"), "handles");
    linear.body[0].train.interactions.clear();
    linear.steps = 70;
    let [corrected, linear] = [shipped("auxetic"), linear].map(|scene| {
        let frames = run(&scene, &Backend::Cpu, 70);
        let width = |frame: &[DVec3]| {
            frame.iter().map(|p| p.y).fold(0.0, f64::max) - frame.iter().map(|p| p.y).fold(0.0, f64::min)
        };
        width(&frames[70]) / width(&frames[0])
    });
    assert!(corrected > 1.15 && linear < 1.05, "{corrected} and {linear}");
}

#[test]
fn moving_the_whole_scene_rigidly_moves_the_result_rigidly() {
    let (scene, turn, shift) = (shipped("worm"), DQuat::from_rotation_z(2.0), DVec3::new(3.0, -1.0, 0.0));
    let (mut moved, flat) = (scene.clone(), |v: DVec3| Some(vec![v.x, v.y]));
    let lifted = |v: &Option<Vec<f64>>| v.as_ref().map_or(DVec3::ZERO, |v| DVec3::new(v[0], v[1], 0.0));
    (moved.body[0].rotate, moved.body[0].translate) = (Some(Numbers::One(2f64.to_degrees())), flat(shift));
    moved.body[0].spring[0].keys.iter_mut().for_each(|key| key.translate = flat(turn * lifted(&key.translate)));
    moved.collider.iter_mut().for_each(|collider| collider.position = flat(turn * lifted(&collider.position) + shift));
    let mut truth = run(&scene, &Backend::Cpu, 70);
    truth.iter_mut().flatten().for_each(|p| *p = turn * *p + shift);
    for backend in backends() {
        assert!(error(&run(&moved, &backend, 70), &truth) < 1e-3);
    }
}

#[test]
fn far_from_a_collider_there_is_no_correction_and_near_it_the_dent_carries_the_load() {
    let (scene, mut alone) = (shipped("jelly-circle"), shipped("jelly-circle"));
    alone.collider.clear();
    let mut full = start(&with_method(&scene, "full"), &Backend::Cpu);
    advance(&mut full, 40);
    for backend in backends() {
        assert!(error(&run(&scene, &backend, 3), &run(&alone, &backend, 3)) < 1e-5);
        let mut simulation = start(&scene, &backend);
        advance(&mut simulation, 40);
        let [own, truth] = [&mut simulation, &mut full].map(|simulation| reaction(simulation, "circle")[0]);
        assert!(own.distance(truth) < 0.3 * truth.length(), "{own} against {truth}");
        let counts = simulation.statistics().unwrap().gpu;
        assert!(
            backend.gpu().is_none() || (counts.submits == 40 && counts.readbacks == 0 && counts.dispatches <= 40 * 40)
        );
    }
}

#[test]
fn handles_tumble_in_3d_and_stay_out_of_a_barrier() {
    let scene = scene(
        "steps = 45\n[[collider]]\nshape = 'plane'\nfriction = 0.3\n[[body]]\nmesh = { shape = 'box', size = [0.4, 0.2, 0.2], cells = 400 }
        material.young = 1e5\ntranslate = [0, 0.6, 0]\nangular_velocity = [1, 2, 5]\nmethod = 'handles'
        handles = { points = 6, frames = [{ box = [[-0.05, -0.06, -0.06], [0.05, 0.06, 0.06]] }] }",
    );
    let (model, truth) = (train(&scene), run(&with_method(&scene, "full"), &Backend::Cpu, 20));
    let [cpu, gpu] = backends().map(|backend| frames(start_with(&scene, &model, &backend), 45));
    assert!(
        error(&cpu[..21], &truth) < 0.01 && error(&gpu, &cpu) < 5e-3,
        "{} and {}",
        error(&cpu[..21], &truth),
        error(&gpu, &cpu)
    );
    for frames in [cpu, gpu] {
        assert!((0.0..1e-3).contains(&frames.iter().flatten().map(|p| p.y).fold(1.0, f64::min)));
    }
}

#[test]
fn wrong_handles_are_refused_with_the_cause() {
    let cases = [
        ("handles.points = 3", "handles.points = 90", "room for"),
        ("handles.points = 3", "handles.points = [[0, -0.2]]", "handles: point 1: vertex"),
        ("handles.points = 3", "handles.points = 0", "do not span"),
        ("handles.points = 3", "handles.frames = [{ box = [[5, 5], [6, 6]] }]", "frame 1: selects no vertex"),
    ];
    for (from, to, words) in cases {
        let scene = with_method(&scene(&TINY.replace(from, to)), "handles");
        let message = Simulation::builder(&scene, Backend::Cpu).cache(None).build().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[cfg(feature = "neural")]
#[test]
fn a_tiny_training_beats_the_linear_baseline() {
    let scene = scene(TINY);
    let [corrected, linear, full] =
        ["corrected", "handles", "full"].map(|method| run(&with_method(&scene, method), &Backend::Cpu, 30));
    assert!(
        error(&corrected, &full) < 0.5 * error(&linear, &full),
        "{} against {}",
        error(&corrected, &full),
        error(&linear, &full)
    );
}

#[cfg(not(feature = "neural"))]
#[test]
fn a_build_that_cannot_train_says_how_to_get_one() {
    let message = Simulation::builder(&scene(TINY), Backend::Cpu).cache(None).build().unwrap_err().to_string();
    assert!(message.contains("--features neural"), "{message}");
}
