//! `modal` and `pca`: training, models, and reduced steps on both backends.

use std::sync::LazyLock;

use glam::{DQuat, DVec3};
use supple::scene::Numbers;
use supple::{Backend, Model, Scene, Simulation, Trainer};

use crate::common::*;

const BEAM: &str = "
    steps = 60
    [[body]]
    mesh = { shape = 'box', size = [1, 0.12, 0.15], cells = 700 }
    material.young = 2e6
    pin = [{ box = [[-1, -1, -1], [-0.5, 1, 1]] }]
";

static BEAM_MODEL: LazyLock<Model> = LazyLock::new(|| train(&scene(BEAM)));

/// Holds the reduced run to `within` of full order, and the GPU's to the CPU's.
fn assert_close(scene: &Scene, model: &Model, within: f64) {
    let mut full = scene.clone();
    full.body[0].method = None;
    let truth = frames(start(&full, &Backend::Cpu), scene.steps);
    let [cpu, gpu] = backends().map(|backend| frames(start_with(scene, model, &backend), scene.steps));
    assert!(
        error(&cpu, &truth) < within && error(&gpu, &cpu) < 2e-3,
        "{} and {}",
        error(&cpu, &truth),
        error(&gpu, &cpu)
    );
}

#[test]
fn both_methods_follow_a_large_swing_and_a_load_that_they_never_saw() {
    let modal = train(&scene(&format!("{BEAM}method = 'modal'")));
    for model in [&*BEAM_MODEL, &modal] {
        assert!(model.held_out_error() < 0.05, "{}: {}", model.method(), model.held_out_error());
        assert_close(&scene(BEAM), model, 0.03);
        assert_close(&scene(&format!("gravity = [2, -7, 6]\nintegrator = 'bdf2'\n{BEAM}")), model, 0.1);
    }
}

#[test]
fn a_gpu_step_is_one_submit_with_no_readback_and_repeats_bit_for_bit() {
    let scene = scene(&format!("{BEAM}[[collider]]\nshape = 'plane'\nfriction = 0.3\nposition = [0, -0.3, 0]"));
    let mut simulation = start_with(&scene, &BEAM_MODEL, &gpu());
    let bytes = simulation.statistics().unwrap().gpu_bytes;
    advance(&mut simulation, 50);
    let statistics = simulation.statistics().unwrap();
    assert_eq!((statistics.gpu.submits, statistics.gpu.readbacks, statistics.gpu_bytes), (50, 0, bytes));
    assert!(statistics.gpu.dispatches <= 50 * 24 && reaction(&mut simulation, "collider 1")[0].y < 0.0);
    assert_eq!(positions(&mut simulation), frames(start_with(&scene, &BEAM_MODEL, &gpu()), 50)[50]);
    let [first, second] = [(); 2].map(|()| frames(start(&scene, &gpu()), 3));
    assert_eq!(first, second);
}

#[test]
fn a_model_serves_its_body_wherever_that_is_placed() {
    let (mut moved, turn, shift) = (scene(BEAM), DQuat::from_rotation_y(1.0), DVec3::new(100.0, 5.0, -20.0));
    moved.body[0].rotate = Some(Numbers::Each(vec![0.0, 1f64.to_degrees(), 0.0]));
    moved.body[0].translate = Some(shift.to_array().to_vec());
    let mut truth = frames(start_with(&scene(BEAM), &BEAM_MODEL, &Backend::Cpu), 30);
    truth.iter_mut().flatten().for_each(|p| *p = turn * *p + shift);
    for backend in backends() {
        assert!(error(&frames(start_with(&moved, &BEAM_MODEL, &backend), 30), &truth) < 1e-3);
    }
}

#[test]
fn an_unpinned_body_falls_and_tumbles_without_distortion() {
    let scene = scene(
        "steps = 100\nintegrator = 'bdf2'\n[[body]]\nmesh = { shape = 'box', size = [0.4, 0.2, 0.1], cells = 300 }
        material.young = 2e11\nvelocity = [1, 5, 0]\nangular_velocity = [1, 2, 9]\ntrain.size = 4",
    );
    let model = train(&scene);
    assert_close(&scene, &model, 0.005);
    for backend in backends() {
        let mut simulation = start_with(&scene, &model, &backend);
        let rest = positions(&mut simulation);
        advance(&mut simulation, 100);
        assert!(velocity(&mut simulation).distance(DVec3::new(1.0, 5.0 - 9.81, 0.0)) < 1e-3);
        let now = positions(&mut simulation);
        (1..rest.len()).for_each(|v| assert_near(now[v].distance(now[0]), rest[v].distance(rest[0]), 2e-3));
    }
}

#[test]
fn training_takes_colliders_and_moving_pins_into_account() {
    let twisted = "
        gravity = [0, 0, 0]\nsteps = 40\n[[body]]\nmesh = { shape = 'box', size = [0.6, 0.12, 0.12], cells = 500 }\ndamping.stiffness = 0.002
        pin = [{ box = [[-1, -1, -1], [-0.3, 1, 1]] }, { box = [[0.3, -1, -1], [1, 1, 1]], keys = [{ time = 0.4, translate = [0.05, 0, 0], rotate = [120, 0, 0] }] }]";
    let poked = "
        gravity = [0, 0]\nsteps = 40\n[[body]]\nmesh = { shape = 'box', size = [1, 0.4], cells = 500 }\npin = [{ box = [[-1, -1], [1, -0.2]] }]
        [[collider]]\nshape = 'circle'\nradius = 0.2\nposition = [0.1, 0.41]\nfriction = 0.2\nkeys = [{ time = 0.4, translate = [0, -0.1] }]";
    for scene in [twisted, poked].map(scene) {
        assert_close(&scene, &train(&scene), 0.03);
    }
}

#[test]
fn a_resting_reduced_body_weighs_on_the_floor() {
    let scene = scene(
        "steps = 30\n[[collider]]\nshape = 'plane'\nfriction = 0.5
        [[body]]\nmesh = { shape = 'box', size = [0.3, 0.1, 0.2], cells = 200 }\ntranslate = [0, 0.07, 0]\ntrain.size = 4",
    );
    let model = train(&scene);
    for backend in backends() {
        let mut simulation = start_with(&scene, &model, &backend);
        advance(&mut simulation, 60);
        assert_near(reaction(&mut simulation, "collider 1")[0].y, -6.0 * 9.81, 0.01);
    }
}

#[test]
fn shards_and_a_resumed_training_give_the_same_model() {
    let (scene, folder) = (scene(BEAM), tempfile::tempdir().unwrap());
    let trainer = Trainer::new(&scene, 0).unwrap().samples(folder.path());
    assert_eq!([0, 2].map(|index| trainer.shard(index, 3).unwrap()), [8, 8]);
    let cut_off = std::fs::read_dir(folder.path()).unwrap().next().unwrap().unwrap().path();
    std::fs::write(cut_off, b"half a sample").unwrap();
    assert_eq!(trainer.train().unwrap(), *BEAM_MODEL);
}

#[test]
fn a_model_file_comes_back_whole_or_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("beam.safetensors");
    BEAM_MODEL.save(&path).unwrap();
    assert_eq!(Model::load(&path).unwrap(), *BEAM_MODEL);

    let whole = std::fs::read(&path).unwrap();
    let version = whole.windows(20).position(|bytes| bytes == br#""format_version":"2""#).unwrap() + 18;
    let changed = |at: usize, byte: u8| [&whole[..at], &[byte], &whole[at + 1..]].concat();
    let last = whole.len() - 1;
    for (bytes, words) in [
        (whole[..last].to_vec(), "cut off"),
        (changed(last, !whole[last]), "checksum"),
        (changed(version, b'7'), "version 7"),
    ] {
        std::fs::write(&path, bytes).unwrap();
        let message = Model::load(&path).unwrap_err().to_string();
        assert!(message.contains("beam.safetensors") && message.contains(words), "{message}");
    }
}

#[test]
fn a_model_serves_its_mesh_as_another_platform_rounds_it_and_no_mesh_that_was_edited() {
    let mesh = start(&scene(BEAM), &Backend::Cpu).stage(1).bodies.remove(0).mesh;
    let build_with = |shift: f64| {
        let mut vertices = mesh.vertices().to_vec();
        let on_axis = vertices.iter().position(|&[x, y, _]| x > 0.0 && y.abs() < 1e-12).unwrap();
        vertices[on_axis][1] += shift;
        let moved = supple::mesh::Mesh::new(3, vertices, mesh.cells().flatten().copied().collect()).unwrap();
        let mut scene = scene(BEAM);
        scene.body[0].mesh = supple::scene::MeshSource::Mesh(moved.into());
        Simulation::builder(&scene, Backend::Cpu).model(0, &BEAM_MODEL).build()
    };
    build_with(1e-10).unwrap();
    assert!(build_with(1e-5).unwrap_err().to_string().contains("another mesh"));
}

#[test]
fn a_model_of_something_else_is_refused() {
    let changes = [
        ("700", "800", "another mesh"),
        ("2e6", "3e6", "another material"),
        ("-0.5,", "-0.4,", "other pins"),
        ("material", "method = 'modal'\nmaterial", "`pca`"),
    ];
    for (from, to, words) in changes {
        let scene = scene(&BEAM.replace(from, to));
        let message = Simulation::builder(&scene, Backend::Cpu).model(0, &BEAM_MODEL).build().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

/// Every later release must open these, and get the same motion from them.
#[test]
fn the_models_of_each_format_version_still_run() {
    for method in ["modal", "pca"] {
        let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/formats/1/bar");
        let scene = Scene::load(folder.join("bar.toml")).unwrap();
        let model = Model::load(folder.join(format!("{method}.safetensors"))).unwrap();
        assert_eq!(model.method(), method);
        let truth = frames(start(&scene, &Backend::Cpu), scene.steps);
        assert!(error(&frames(start_with(&scene, &model, &Backend::Cpu), scene.steps), &truth) < 0.03);
    }
}

#[test]
fn every_step_in_the_solver_is_one_submit_of_few_dispatches() {
    const STEPS: usize = 4;
    for (method, scene) in small_scenes().filter(|own| !["full", "warp", "auto"].contains(&own.0)) {
        let mut simulation = start(&scene, &gpu());
        advance(&mut simulation, STEPS);
        let counts = simulation.statistics().unwrap().gpu;
        assert_eq!((counts.submits as usize, counts.readbacks), (STEPS, 0), "{method}");
        assert!(counts.dispatches as usize <= 40 * STEPS, "{method}: {counts:?}");
    }
}
