//! Saving, restoring and resetting, and the files that releases have written.

use std::path::Path;

use supple::{Backend, Model, Pose, Scene, Simulation, State};

use crate::common::*;

fn label(method: &str, backend: &Backend) -> String {
    format!("{method}-{}.state", if backend.gpu().is_some() { "gpu" } else { "cpu" })
}

/// Twelve steps, of which the later ones have a drag and a moved collider.
fn begin(simulation: &mut Simulation) {
    advance(simulation, 8);
    let (body, circle) = (simulation.bodies().next().unwrap(), simulation.collider("circle").unwrap());
    let corner = positions(simulation).len() - 1;
    simulation.drag(body, corner, [0.402, 0.2, 0.0]).unwrap();
    simulation.move_collider(circle, Pose::at([0.085, 0.335, 0.0])).unwrap();
    advance(simulation, 4);
}

fn go_on(simulation: &mut Simulation) -> Vec<glam::DVec3> {
    advance(simulation, 8);
    positions(simulation)
}

#[test]
fn every_method_goes_on_from_a_saved_state_and_from_a_released_one() {
    let outputs = Path::new(env!("CARGO_TARGET_TMPDIR")).join("states");
    std::fs::create_dir_all(&outputs).unwrap();
    for ((method, mut scene), backend) in
        small_scenes().flat_map(|own| backends().map(|backend| (own.clone(), backend)))
    {
        scene.solver.estimate_every = Some(8);
        let (mut first, mut second, name) = (start(&scene, &backend), start(&scene, &backend), label(method, &backend));
        let rest = positions(&mut first);
        begin(&mut first);
        first.save().unwrap().save(outputs.join(&name)).unwrap();
        let (saved, truth) = (positions(&mut first), go_on(&mut first));
        let miss = |found| error(&[rest.clone(), found], &[rest.clone(), truth.clone()]);
        // Between runs of `auto` that have begun differently, a third of its budget.
        let [within_backend, across] = if method == "auto" { [0.033; 2] } else { [2e-3, 0.01] };
        let within = if backend.gpu().is_some() { 0.0 } else { within_backend };

        advance(&mut second, 3);
        second.restore(&State::load(outputs.join(&name)).unwrap()).unwrap();
        assert_eq!((positions(&mut second), second.time()), (saved, 12.0 * scene.dt), "{name}");
        let restored = miss(go_on(&mut second));
        assert!(restored <= within, "{name}: {restored}");
        assert_eq!(second.statistics().unwrap().steps, 20);

        first.reset().unwrap();
        assert_eq!((positions(&mut first), first.time()), (rest.clone(), 0.0), "{name}");
        begin(&mut first);
        let again = miss(go_on(&mut first));
        assert!(again <= within, "{name}: {again}");

        // The files of each format serve this backend, whichever one wrote them.
        let is_new = method == "auto" || method.starts_with("dented");
        let formats = ["1", "2"].into_iter().skip(is_new.into());
        for (format, writer) in formats.flat_map(|format| [(format, "cpu"), (format, "gpu")]) {
            let file = formats_folder().join(format!("{format}/{method}-{writer}.state"));
            second.restore(&State::load(&file).unwrap()).unwrap();
            let released = miss(go_on(&mut second));
            assert!(released < across, "{} as {name}: {released}", file.display());
        }
    }
}

#[test]
fn loose_bodies_crowds_and_bodies_that_meet_go_on_from_either_backend_and_from_format_1() {
    let folder = formats_folder().join("others");
    for name in ["loose", "crowds", "meeting"] {
        let scene = Scene::load(folder.join(format!("{name}.toml"))).unwrap();
        let mut simulations = backends().map(|backend| start(&scene, &backend));
        let rest = all_positions(&mut simulations[0]).concat();
        let finish = |simulation: &mut Simulation| {
            advance(simulation, 6);
            [rest.clone(), all_positions(simulation).concat()]
        };

        let mut states = Vec::new();
        for (simulation, writer) in simulations.iter_mut().zip(["cpu", "gpu"]) {
            advance(simulation, 12);
            states.push(simulation.save().unwrap());
            states.push(State::load(folder.join(format!("1/{name}-{writer}.state"))).unwrap());
        }
        let truth = finish(&mut simulations[0]);

        for (index, state) in states.iter().enumerate() {
            for simulation in &mut simulations {
                simulation.restore(state).unwrap();
                let miss = error(&finish(simulation), &truth);
                assert!(miss < 0.02, "{name}, state {index}, on {:?}: {miss}", simulation.backend());
            }
        }
    }
}

#[test]
fn a_state_that_does_not_fit_is_refused_and_changes_nothing() {
    let scene_of = |name: &str| small_scenes().find(|own| own.0 == name).unwrap().1;
    let mut simulation = start(&scene_of("pca"), &Backend::Cpu);
    advance(&mut simulation, 5);
    let (before, bytes) = (positions(&mut simulation), simulation.save().unwrap().to_bytes().unwrap());
    let other = start(&scene_of("modal"), &Backend::Cpu).save().unwrap();
    let message = simulation.restore(&other).unwrap_err().to_string();
    assert!(message.contains("other bodies"), "{message}");
    assert_eq!(positions(&mut simulation), before);

    let mut changed = bytes.clone();
    *changed.last_mut().unwrap() ^= 1;
    let model = std::fs::read(formats_folder().join("1/pca.safetensors")).unwrap();
    for (bytes, words) in [(&changed[..], "checksum"), (&bytes[..200], "cut off"), (&model, "not a saved state")] {
        let message = State::from_bytes(bytes).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert!(Model::from_bytes(&bytes).is_err());
}

#[test]
fn a_surface_keeps_the_mesh_that_a_model_of_format_1_was_trained_on() {
    // Two blocks with a narrow gap, which cells of one size close.
    let folder = tempfile::tempdir().unwrap();
    let block = |left: f64| {
        let corner = |k: u32| format!("v {} {} {}\n", left + f64::from(k & 1), k >> 2, k >> 1 & 1);
        let faces = "f -8 -7 -5 -6\nf -8 -4 -3 -7\nf -7 -3 -1 -5\nf -5 -1 -2 -6\nf -6 -2 -4 -8\nf -4 -2 -1 -3\n";
        (0..8).map(corner).collect::<String>() + faces
    };
    std::fs::write(folder.path().join("pair.obj"), block(0.0) + &block(1.01)).unwrap();
    let mut pair = scene("[[body]]\nmesh = 'pair.obj'\nmethod = 'full'");
    pair.path = Some(folder.path().join("scene.toml"));

    for (model, pieces) in [("1/enriched", 1), ("2/enriched", 2)] {
        pair.body[0].model = Some(formats_folder().join(format!("{model}.safetensors")));
        let mut simulation = start(&pair, &supple::Backend::Cpu);
        assert_eq!(simulation.stage(1).bodies[0].mesh.quality().pieces, pieces);
        let warnings = simulation.statistics().unwrap().warnings;
        assert_eq!(warnings.iter().any(|warning| warning.contains("closes a gap")), pieces == 1, "{warnings:?}");
    }
}
