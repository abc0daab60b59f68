//! A loose `solver.tolerance` saves iterations, and does not make a run diverge.

use supple::{Backend, Scene};

use crate::common::*;

const LOOSE: f64 = 0.3;

/// The error on the CPU with the loose tolerance, and its iterations as a share of those with the default one.
fn loose_run(mut scene: Scene) -> [f64; 2] {
    let [(truth, default_iterations), (found, loose_iterations)] = [None, Some(LOOSE)].map(|tolerance| {
        scene.solver.tolerance = tolerance;
        let mut simulation = start(&scene, &Backend::Cpu);
        let mut frames = vec![positions(&mut simulation)];
        for _ in 0..scene.steps {
            simulation.step().unwrap();
            frames.push(positions(&mut simulation));
        }
        let statistics = simulation.statistics().unwrap();
        assert_eq!(statistics.unconverged_steps, 0, "{tolerance:?}");
        (frames, statistics.iterations as f64)
    });
    [error(&found, &truth), loose_iterations / default_iterations]
}

#[test]
fn a_stiff_rod_swings_on() {
    let [error, iterations] = loose_run(scene(
        "gravity = [0, -9.81, 3]\nsteps = 40
        [[body]]\nmesh = { shape = 'box', size = [0.6, 0.02, 0.02], cells = 2000 }
        material = { young = 3e6, poisson = 0.4 }\npin = [{ box = [[-1, -1, -1], [-0.28, 1, 1]] }]",
    ));
    assert!(error < LOOSE && iterations < 0.5, "{error}, {iterations}");
}

#[test]
#[ignore = "needs SUPPLE_CORPUS"]
fn a_heavy_body_lands_on_its_toes() {
    let mut landing = scene(
        "steps = 12\n[[collider]]\nshape = 'plane'\nposition = [0, -0.19, 0]\nfriction = 0.5
        [[body]]\nmesh = 'dinosaur.msh'\nscale = 0.31\nmaterial = { young = 1e5, poisson = 0.4 }
        damping.stiffness = 0.003\nrotate = [20, 0, 0]\nvelocity = [0, -1, 0]",
    );
    landing.path = Some(corpus_folder().join("meshes/scene.toml"));
    let [error, iterations] = loose_run(landing);
    assert!(error < 0.1 && iterations < 0.5, "{error}, {iterations}");
}
