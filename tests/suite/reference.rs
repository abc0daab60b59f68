//! The corpus: answers from an independent FEM code, and meshes as users have them.

use std::path::PathBuf;

use glam::DVec3;
use supple::{Backend, Scene};

use crate::common::*;

fn files(ending: &str) -> Vec<PathBuf> {
    let all = std::fs::read_dir(corpus_folder().join("reference")).unwrap().map(|entry| entry.unwrap().path());
    let found: Vec<_> = all.filter(|path| path.to_string_lossy().ends_with(ending)).collect();
    assert!(!found.is_empty());
    found
}

fn assert_answers(backend: &Backend, within: f64) {
    for path in files(".toml") {
        let scene = Scene::load(&path).unwrap();
        let frames = frames(start(&scene, backend), scene.run_length());
        let numbers = read_npy(&path.with_extension("npy")).1;
        let rows = numbers.chunks(numbers.len() / frames[0].len());
        let answer = rows.map(|p| DVec3::new(p[0], p[1], p.get(2).copied().unwrap_or(0.0))).collect();
        let error = error(&[frames[0].clone(), frames[frames.len() - 1].clone()], &[frames[0].clone(), answer]);
        assert!(error < within, "{}: {error:e}", path.display());
    }
}

#[test]
#[ignore = "needs SUPPLE_CORPUS"]
fn the_cpu_matches_every_answer() {
    assert_answers(&Backend::Cpu, 1e-5);
}

#[test]
#[ignore = "needs SUPPLE_CORPUS"]
fn the_gpu_matches_every_answer() {
    assert_answers(&gpu(), 2e-3);
}

#[test]
#[ignore = "needs SUPPLE_CORPUS"]
fn natural_frequencies_match() {
    for path in files(".hz.txt") {
        let scene = Scene::load(path.with_extension("").with_extension("toml")).unwrap();
        let answers: Vec<f64> =
            std::fs::read_to_string(&path).unwrap().split_whitespace().map(|hz| hz.parse().unwrap()).collect();
        let found = &supple::natural_frequencies(&scene, answers.len()).unwrap()[0];
        assert_eq!(found.len(), answers.len());
        found.iter().zip(answers).for_each(|(&found, answer)| assert_near(found, answer, 1e-4));
    }
}

#[test]
#[ignore = "needs SUPPLE_CORPUS"]
fn a_reduced_armadillo_stays_close_under_its_load_and_another() {
    let text = r#"
        gravity = [5, -8, 3]
        [[body]]
        mesh = "armadillo_4k.node"
        material = { law = "neo-hookean", young = 3e5, poisson = 0.45 }
        pin = [{ box = [[-2, 1.2, -2], [2, 2, 2]] }]
    "#;
    let mut scene = scene(text);
    scene.path = Some(corpus_folder().join("meshes/scene.toml"));
    let model = train(&scene);
    for (gravity, within) in [([5.0, -8.0, 3.0], 0.03), ([-1.0, -10.0, 6.0], 0.1)] {
        scene.gravity = Some(gravity.to_vec());
        let full = frames(start(&scene, &Backend::Cpu), 100);
        let error = error(&frames(start_with(&scene, &model, &gpu()), 100), &full);
        assert!(error < within, "{error} under {gravity:?}");
    }
}
