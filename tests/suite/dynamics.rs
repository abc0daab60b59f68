//! Integrators, damping, materials and conservation, in full order.

use glam::DVec3;
use supple::mesh::Mesh;
use supple::scene::MeshSource;
use supple::{Backend, Scene};

use crate::common::*;

/// A bar of few cells, whose fastest mode a small step still resolves.
fn bar(top: &str, body: &str) -> Scene {
    scene(&format!(
        "{top}\n[[body]]\nmesh = {{ shape = 'box', size = [1, 0.4, 0.4], cells = 18 }}
        pin = [{{ box = [[-1, -1, -1], [-0.5, 1, 1]] }}]\n{body}"
    ))
}

#[test]
fn integrators_show_their_order() {
    let end = |integrator: &str, steps: usize| {
        let top = format!("integrator = '{integrator}'\ndt = {}\nsolver.tolerance = 1e-9", 0.1 / steps as f64);
        let frames = frames(start(&bar(&top, "material.young = 5e4\ndamping.mass = 1"), &Backend::Cpu), steps);
        [frames[0].clone(), frames[steps].clone()]
    };
    let truth = end("newmark", 2560);
    for (integrator, order) in [("backward-euler", 1.0), ("bdf2", 2.0), ("newmark", 2.0)] {
        let [coarse, fine] = [40, 80].map(|steps| error(&end(integrator, steps), &truth));
        assert_near((coarse / fine).log2(), order, 0.08);
    }
}

#[test]
fn the_gpu_follows_the_cpu_with_every_integrator_and_a_law_for_each_region() {
    for integrator in ["backward-euler", "bdf2", "newmark"] {
        let folder = tempfile::tempdir().unwrap();
        let elements: String =
            (1..=5).map(|k| format!("{k} 4 2 {k} {k} {k} {} {} {}\n", k + 1, k + 2, k + 3)).collect();
        let helix = |k: i32| {
            format!(
                "{k} {} {} {}\n",
                0.05 * f64::from(k),
                0.1 * (2.3 * f64::from(k)).cos(),
                0.1 * (2.3 * f64::from(k)).sin()
            )
        };
        let nodes: String = (1..=8).map(helix).collect();
        let mesh = format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n8\n{nodes}$EndNodes\n$Elements\n5\n{elements}$EndElements\n"
        );
        std::fs::write(folder.path().join("chain.msh"), mesh).unwrap();
        let mut scene = scene(&format!(
            "integrator = '{integrator}'\n[[body]]\nmesh = 'chain.msh'\nmaterial.young = 3e5\npin = [{{ vertices = [0, 1, 2] }}]
            damping = {{ mass = 0.3, stiffness = 0.003 }}
            regions = {{ 1.law = 'linear', 2.law = 'corotational', 3.law = 'stvk', 4 = {{ law = 'neo-hookean', density = 3000 }} }}"
        ));
        scene.path = Some(folder.path().join("scene.toml"));
        let [cpu, gpu] = backends().map(|backend| frames(start(&scene, &backend), 30));
        assert!(error(&gpu, &cpu) < 2e-3, "{integrator}");
    }
}

#[test]
fn a_block_of_stvk_that_collapses_under_its_weight_gets_a_warning() {
    for backend in backends() {
        for (law, young, collapses) in [("stvk", 1e3, true), ("stvk", 1e5, false), ("neo-hookean", 1e3, false)] {
            let standing = scene(&format!(
                "gravity = [0, -9.81]\n[[body]]\nmesh = {{ shape = 'box', size = [0.2, 0.1], cells = 16 }}
                material = {{ law = '{law}', young = {young} }}\npin = [{{ box = [[-1, -1], [1, -0.049]] }}]"
            ));
            let mut simulation = start(&standing, &backend);
            advance(&mut simulation, 30);
            let warnings = simulation.statistics().unwrap().warnings;
            let warns = warnings.iter().any(|warning| warning.contains("turned inside out"));
            assert_eq!(warns, collapses, "{law} at {young}: {warnings:?}");
        }
    }
}

#[test]
fn rayleigh_damping_gives_its_ratio() {
    let scene_with = |damping: &str| {
        bar("integrator = 'newmark'\ndt = 0.004\ngravity = [0, -0.01, 0]", &format!("material.young = 1e6\n{damping}"))
    };
    let omega = std::f64::consts::TAU * supple::natural_frequencies(&scene_with(""), 1).unwrap()[0][0];
    for damping in [format!("damping.mass = {}", 0.1 * omega), format!("damping.stiffness = {}", 0.1 / omega)] {
        let mut simulation = start(&scene_with(&damping), &Backend::Cpu);
        let period = (std::f64::consts::TAU / omega / 0.004).round() as usize;
        let swing = |simulation: &mut supple::Simulation| {
            (0..2 * period)
                .map(|_| (advance(simulation, 1), velocity(simulation).length_squared()).1)
                .sum::<f64>()
                .sqrt()
        };
        let [_, first, second] = [(); 3].map(|()| swing(&mut simulation));
        assert_near((first / second).ln() / (omega * 0.008 * period as f64), 0.05, 0.1);
    }
}

#[test]
fn a_free_body_keeps_its_momentum() {
    let scene = scene(
        "gravity = [0, 0, 0]\nintegrator = 'newmark'\ndt = 0.005\n[[body]]\nmesh = { shape = 'box', size = [0.5, 0.2, 0.1], cells = 200 }
        material.young = 1e5\nvelocity = [1, 2, -0.5]\nangular_velocity = [1, 2, 6]",
    );
    for backend in backends() {
        let mut simulation = start(&scene, &backend);
        let spin = |simulation: &mut supple::Simulation| {
            let (body, centre) = (simulation.bodies().next().unwrap(), centre(simulation));
            let velocities = simulation.velocities(body).unwrap();
            let moments: Vec<_> =
                positions(simulation).iter().zip(velocities).map(|(x, v)| (x - centre).cross(v.into())).collect();
            mean(simulation, &moments)
        };
        let before = spin(&mut simulation);
        advance(&mut simulation, 60);
        let within = if backend.gpu().is_some() { 1e-3 } else { 1e-6 };
        assert!(velocity(&mut simulation).distance(DVec3::new(1.0, 2.0, -0.5)) < within);
        assert!(spin(&mut simulation).distance(before) < 5e-3 * before.length());
    }
}

#[test]
fn a_cell_that_is_turned_inside_out_recovers() {
    for (law, backend) in
        ["corotational", "stable-neo-hookean"].into_iter().flat_map(|law| backends().map(|backend| (law, backend)))
    {
        let mut scene = scene(&format!(
            "gravity = [0, 0, 0]\n[[body]]\nmesh = ''\nmaterial = {{ law = '{law}', young = 1e5 }}\ndamping.mass = 10
            pin = [{{ vertices = [0, 1, 2] }}]
            spring = [{{ vertices = [3], stiffness = 1e7, keys = [{{ time = 0.1, translate = [0, 0, -1.4] }}, {{ time = 0.11, strength = 0 }}] }}]"
        ));
        let corners = vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        scene.body[0].mesh = MeshSource::Mesh(Mesh::new(3, corners, vec![0, 1, 2, 3]).unwrap().into());
        let frames = frames(start(&scene, &backend), 200);
        assert!(frames[10][3].z < -0.3 && frames[200][3].distance(DVec3::Z) < 0.01, "{law}: {}", frames[200][3]);
    }
}

#[test]
fn a_scene_behaves_alike_in_millimetres_and_in_tens_of_metres() {
    for backend in backends() {
        let [small, large] = [1e-3, 30.0].map(|size: f64| {
            let top = format!(
                "dt = {}\n[[collider]]\nshape = 'plane'\nfriction = 0.3\nposition = [0, {}, 0]",
                0.02 * size.sqrt(),
                -0.25 * size
            );
            let frames =
                frames(start(&bar(&top, &format!("scale = {size}\nmaterial.young = {}", 1e5 * size)), &backend), 20);
            frames.into_iter().map(|frame| frame.into_iter().map(|p| p / size).collect()).collect::<Vec<_>>()
        });
        assert!(error(&small, &large) < 5e-3);
    }
}

#[test]
fn a_fixed_budget_reads_nothing_back_and_a_short_one_is_counted() {
    let soft = "material.young = 1e5";
    let truth = frames(start(&bar("", soft), &Backend::Cpu), 10);
    let mut fixed = start(&bar("solver = { fixed_budget = true, cg_iterations = 30 }", soft), &gpu());
    advance(&mut fixed, 10);
    let counts = fixed.statistics().unwrap().gpu;
    assert_eq!((counts.submits, counts.readbacks), (10, 0));
    assert!(error(&[truth[0].clone(), positions(&mut fixed)], &[truth[0].clone(), truth[10].clone()]) < 2e-3);

    for backend in backends() {
        let mut short = start(&bar("solver.iterations = 1", soft), &backend);
        advance(&mut short, 3);
        let statistics = short.statistics().unwrap();
        assert!(statistics.unconverged_steps == 3 && statistics.warnings[0].contains("did not converge"));
    }
}

#[test]
fn a_state_that_is_not_finite_is_an_error() {
    for backend in backends() {
        let mut simulation = start(&bar("gravity = [0, -1e300, 0]", ""), &backend);
        let body = simulation.bodies().next().unwrap();
        let outcome = (0..3).try_for_each(|_| simulation.step()).and_then(|()| simulation.positions(body));
        assert!(matches!(outcome, Err(supple::Error::Solve(message)) if message.contains("finite")));
    }
}
