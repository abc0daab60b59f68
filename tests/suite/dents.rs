//! The dents of `corrected`, `contact-field` and `enriched`: the shipped models, and trainings with default settings.

use std::path::Path;

use glam::DVec3;
use supple::{Backend, Model, Scene, Simulation};

use crate::common::*;

/// A shipped model may be this much worse than the manual says.
const SLACK: f64 = 1.25;
/// The finger's run has been 17 % off. Its bound stays at that with the slack, whatever the manual now says.
const MOST_FINGER_ERROR: f64 = SLACK * 0.17;

/// The figures of a scene's row in the manual's table of shipped models, as shares. A dash is none.
fn documented(scene: &str) -> Vec<Option<f64>> {
    let manual = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/benchmarks.md")).unwrap();
    let (_, table) = manual.split_once("| scene | method | internal | with contact | dent | run |").unwrap();
    let row = table.lines().find(|line| line.starts_with(&format!("| `{scene}` |"))).unwrap();
    let share = |cell: &str| Some(cell.trim().strip_suffix(" %")?.parse::<f64>().unwrap() / 100.0);
    row.split('|').skip(3).take(4).map(share).collect()
}

/// The whole run and the model's own errors are as documented, and the GPU follows the CPU for so many steps of contact.
fn check_shipped(name: &str, gpu_steps: usize) {
    let scene = shipped(name);
    let model =
        Model::load(scene.path.as_ref().unwrap().with_file_name("").join(scene.body[0].model.as_ref().unwrap()))
            .unwrap();
    let cpu = run(&scene, &Backend::Cpu, scene.steps);
    let run_error = error(&cpu, &run(&with_method(&scene, "full"), &Backend::Cpu, scene.steps));

    let of_model = ["internal_error", "contact_error", "dent_error"]
        .map(|key| model.metadata().get(key).map(|error| error.parse::<f64>().unwrap()));
    for (found, figure) in of_model.into_iter().chain([Some(run_error)]).zip(documented(name)) {
        assert_eq!(found.is_some(), figure.is_some(), "{name}");
        assert!(found <= figure.map(|figure| SLACK * figure), "{name}: {found:?} against {figure:?}");
    }
    assert!(name != "finger" || run_error <= MOST_FINGER_ERROR, "{run_error}");
    let apart = error(&run(&scene, &gpu(), gpu_steps), &cpu[..=gpu_steps]);
    assert!(apart < 5e-3, "{name}: {apart}");
}

#[test]
fn shipped_corrections_are_as_documented_and_run_alike_on_both_backends() {
    for (name, gpu_steps) in [("jelly-circle", 70), ("auxetic", 70), ("worm", 90), ("finger", 45)] {
        check_shipped(name, gpu_steps);
    }
}

#[test]
fn shipped_fields_are_as_documented_and_run_alike_on_both_backends() {
    for (name, gpu_steps) in [("jelly-star", 45), ("jelly-3d", 40), ("hand", 70)] {
        check_shipped(name, gpu_steps);
    }
}

/// Two balls press on a slab, and the second slides. No key is of any method.
fn slab(friction: f64, more: &str) -> Scene {
    let ball = |from: f64, to: f64| {
        format!(
            "[[collider]]\nshape = 'sphere'\nradius = 0.06\nfriction = {friction}\nkeys = [{{ time = 0, position = [{from}, 0.125, 0] }},
            {{ time = 0.15, position = [{from}, 0.095, 0] }}, {{ time = 0.3, position = [{to}, 0.095, 0] }}]"
        )
    };
    scene(&format!(
        "steps = 30\n{}\n{}\n[[body]]\nmesh = {{ shape = 'box', size = [0.5, 0.12, 0.16], cells = 3000 }}\nmaterial.young = 1e5
        damping.stiffness = 0.01\nmethod = 'enriched'\n{more}",
        ball(-0.13, -0.13),
        ball(0.11, 0.06)
    ))
}

const PINNED: &str = "pin = [{ box = [[-1, -1, -1], [1, -0.06, 1]] }]";

/// The model is within `most_error` of full order on the CPU, the GPU follows that, and neither warns.
#[track_caller]
fn check_model(scene: &Scene, model: &Model, most_error: f64) {
    let truth = run(&with_method(scene, "full"), &Backend::Cpu, scene.steps);
    let [cpu, gpu] = backends().map(|backend| {
        let mut simulation = start_with(scene, model, &backend);
        let mut frames = vec![positions(&mut simulation)];
        for _ in 0..scene.steps {
            simulation.step().unwrap();
            frames.push(positions(&mut simulation));
        }
        assert_eq!(simulation.statistics().unwrap().warnings.concat(), "");
        frames
    });
    let errors = [error(&cpu, &truth), error(&gpu, &cpu)];
    assert!(errors[0] < most_error && errors[1] < 0.01, "{}: {errors:?}", model.method());
}

#[test]
fn a_database_dents_where_it_was_trained_and_elsewhere_and_with_friction() {
    let model = train(&slab(0.0, PINNED));
    assert_eq!(model.warnings(), [""; 0]);
    check_model(&slab(0.0, PINNED), &model, 0.2);
    check_model(&slab(0.5, PINNED), &model, 0.25);

    let mut elsewhere = slab(0.0, PINNED);
    elsewhere.collider.truncate(1);
    for key in &mut elsewhere.collider[0].keys {
        key.position = key.position.as_ref().map(|position| vec![0.0, 0.02, position[1] + 0.02]);
    }
    check_model(&elsewhere, &model, 0.2);
}

#[test]
fn a_loose_body_is_dented_while_it_lies_on_a_floor() {
    let scene = slab(0.0, "[[collider]]\nshape = 'plane'\nposition = [0, -0.0605, 0]\nfriction = 0.5");
    check_model(&scene, &train(&scene), 0.5);
}

/// The small scene under a method of format 2, with the default barrier.
fn with_barrier(method: &str) -> Scene {
    let mut scene = small_scene(method, 2);
    scene.contact = Default::default();
    scene
}

const METHODS: [&str; 3] = ["corrected", "contact-field", "enriched"];

#[test]
fn no_vertex_enters_a_barrier_and_the_collider_feels_the_force_of_full_order() {
    let mut full = start(&with_method(&with_barrier("corrected"), "full"), &Backend::Cpu);
    advance(&mut full, 40);
    let true_force = reaction(&mut full, "circle")[0];
    for (method, backend) in METHODS.into_iter().flat_map(|method| backends().map(|backend| (method, backend))) {
        let mut simulation = start(&with_barrier(method), &backend);
        for step in 1..=40 {
            simulation.step().unwrap();
            let centre =
                DVec3::new(0.1, 0.37, 0.0).lerp(DVec3::new(0.05, 0.29, 0.0), (f64::from(step) / 30.0).min(1.0));
            assert!(positions(&mut simulation).iter().all(|vertex| vertex.distance(centre) > 0.15), "{method}");
        }
        let force = reaction(&mut simulation, "circle")[0];
        assert!(force.distance(true_force) < 0.25 * true_force.length(), "{method}: {force} against {true_force}");
    }
}

#[test]
fn a_static_solve_finds_the_dent() {
    let mut scene = with_barrier("enriched");
    scene.integrator = supple::scene::Integrator::Static;
    let truth = run(&with_method(&scene, "full"), &Backend::Cpu, 1);
    for backend in backends() {
        let miss = error(&run(&scene, &backend, 1), &truth);
        assert!(miss < 0.25, "{miss}");
    }
}

#[test]
fn a_collider_that_goes_far_too_deep_is_a_warning() {
    let mut scene = with_barrier("corrected");
    scene.collider[0].keys[0].position = Some(vec![-0.6, 0.1]);
    scene.collider[0].keys[1].position = Some(vec![-0.15, 0.0]);
    for backend in backends() {
        let mut simulation = start(&scene, &backend);
        advance(&mut simulation, 35);
        let warnings = simulation.statistics().unwrap().warnings.concat();
        assert!(warnings.contains("than its model can dent"), "{warnings}");
    }
}

#[test]
fn a_plane_that_presses_gets_a_model_with_no_dents_and_no_collider_is_an_error() {
    let mut scene = with_method(&with_barrier("enriched"), "enriched");
    let press = "[[collider]]\nshape = 'plane'\nrotate = 180\nkeys = [{ time = 0, position = [0, 0.21] }, { time = 0.3, position = [0, 0.17] }]";
    scene.collider = Scene::from_toml(press).unwrap().collider;
    scene.body[0].train.size = None;
    let model = train(&scene);
    assert!(model.arrays().all(|(name, _)| name != "pads") && model.held_out_error() < 0.1);

    scene.collider.clear();
    let message = Simulation::builder(&scene, Backend::Cpu).cache(None).build().unwrap_err().to_string();
    assert!(message.contains("needs a collider"), "{message}");
}

#[test]
fn a_poor_model_says_so() {
    let mut scene = with_method(&with_barrier("enriched"), "pca");
    scene.body[0].train.size = Some(1);
    assert!(train(&scene).warnings().concat().contains("the model is poor"));
}

#[cfg(feature = "neural")]
#[test]
fn bones_and_dents_are_learned_from_a_mesh_and_a_collider_alone() {
    let bar = "gravity = [0, 0]\nsteps = 40\n[[body]]\nmesh = { shape = 'box', size = [0.14, 0.5], cells = 500 }\nmaterial.young = 1e5
        damping.stiffness = 0.01\npin = [{ box = [[-1, -1], [1, -0.25]] }]\ntrain = { runs = 6, descents = 1500 }";
    let poked = |side: f64, height: f64, friction: f64, method: &str| {
        let keys = format!(
            "{{ time = 0, position = [{}, {height}] }}, {{ time = 0.3, position = [{}, {height}] }}",
            0.13 * side,
            0.08 * side
        );
        let ball = format!("[[collider]]\nshape = 'circle'\nradius = 0.05\nfriction = {friction}\nkeys = [{keys}]");
        with_method(&scene(&format!("{bar}\n{ball}")), method)
    };
    for method in ["corrected", "contact-field"] {
        let model = train(&poked(1.0, 0.1, 0.0, method));
        check_model(&poked(-1.0, -0.1, 0.3, method), &model, 0.15);
    }
}
