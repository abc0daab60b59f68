//! Quadratic cells, and the warning that linear ones are too stiff.

use glam::DVec3;
use supple::{Backend, Scene, Simulation};

use crate::common::*;

/// A coarse cantilever of 1 × 0.1 × 0.1 m under its own weight.
fn cantilever(top: &str, body: &str) -> Scene {
    scene(&format!(
        "{top}\n[[body]]\nmesh = {{ shape = 'box', size = [1, 0.1, 0.1], cells = 480 }}
        pin = [{{ name = 'wall', box = [[-1, -1, -1], [-0.5, 1, 1]] }}]\n{body}"
    ))
}

fn sag(scene: &Scene, backend: &Backend) -> f64 {
    let frames = run(scene, backend, 1);
    frames[0].iter().zip(&frames[1]).map(|(rest, now)| rest.y - now.y).fold(0.0, f64::max)
}

#[test]
fn a_hanging_bar_stretches_exactly_as_its_parabola() {
    for (size, top) in [("[0.2, 1]", "[[-1, 0.5], [1, 1]]"), ("[0.2, 1, 0.2]", "[[-1, 0.5, -1], [1, 1, 1]]")] {
        let scene = scene(&format!(
            "integrator = 'static'\n[[body]]\nmesh = {{ shape = 'box', size = {size}, cells = 30 }}\norder = 2
            material = {{ law = 'linear', young = 1e6, poisson = 0 }}\npin = [{{ name = 'top', box = {top} }}]"
        ));
        for backend in backends() {
            let mut simulation = start(&scene, &backend);
            let rest = positions(&mut simulation);
            advance(&mut simulation, 1);
            let stretched = |point: &DVec3| point - DVec3::Y * 9810.0 / 2e6 * (1.0 - (point.y + 0.5).powi(2));
            let truth = [rest.clone(), rest.iter().map(stretched).collect()];
            let within = if backend.gpu().is_some() { 1e-3 } else { 1e-8 };
            assert!(error(&[rest, positions(&mut simulation)], &truth) < within, "{size}");
            assert_near(reaction(&mut simulation, "top")[0].y, -9.81 * simulation.info()[0].mass, within);
        }
    }
}

#[test]
fn a_nearly_incompressible_beam_does_not_lock_and_linear_cells_are_told_that_they_do() {
    // By FElupe, with 270 hexahedra of 27 nodes.
    let right_sag = 14.44e-3;
    let beam = |order: usize| {
        let body = format!("order = {order}\nmaterial = {{ law = 'linear', young = 1e8, poisson = 0.4999 }}");
        cantilever("integrator = 'static'", &body)
    };
    let sags = [1, 2].map(|order| sag(&beam(order), &Backend::Cpu));
    assert_near(sags[1], right_sag, 0.1);

    let [mut linear, mut quadratic] = [1, 2]
        .map(|order| Simulation::builder(&beam(order), Backend::Cpu).cache(None).check_stiffness().build().unwrap());
    assert_near(linear.info()[0].stiffness_factor.unwrap(), sags[1] / sags[0], 0.25);
    assert!(linear.statistics().unwrap().warnings[0].contains("`order = 2`"));
    assert!(quadratic.statistics().unwrap().warnings.is_empty());
    assert_eq!(quadratic.info()[0].cells, linear.info()[0].cells);
}

#[test]
fn the_stiffness_factor_is_that_of_the_lowest_frequency_and_is_cached() {
    let folder = tempfile::tempdir().unwrap();
    for (mesh, rigid, is_stiff) in [("[1, 0.05, 0.05], cells = 1100", 6, true), ("[1, 0.5], cells = 1100", 3, false)] {
        let loose =
            |order: usize| scene(&format!("[[body]]\nmesh = {{ shape = 'box', size = {mesh} }}\norder = {order}"));
        let [linear, quadratic] = [1, 2].map(|order| supple::natural_frequencies(&loose(order), 7).unwrap()[0][rigid]);
        let checked = || {
            let scene = loose(1);
            Simulation::builder(&scene, Backend::Cpu)
                .cache(Some(folder.path().into()))
                .check_stiffness()
                .build()
                .unwrap()
        };
        let factor = checked().info()[0].stiffness_factor.unwrap();
        assert_near(factor, (linear / quadratic).powi(2), 0.1);
        assert_eq!(checked().info()[0].stiffness_factor, Some(factor));
        assert_eq!(checked().statistics().unwrap().warnings.len(), usize::from(is_stiff));
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn the_nodes_of_a_file_curve_its_cells() {
    // One triangle, whose long edge bulges by so much along each axis.
    let curved = |bulge: f64| {
        let folder = tempfile::tempdir().unwrap();
        let middle = 0.5 + bulge;
        let nodes = format!("1, 0, 0\n2, 1, 0\n3, 0, 1\n4, 0.5, 0\n5, {middle}, {middle}\n6, 0, 0.5");
        let deck = format!("*NODE\n{nodes}\n*ELEMENT, TYPE=CPE6\n1, 1, 2, 3, 4, 5, 6\n");
        std::fs::write(folder.path().join("cell.inp"), deck).unwrap();
        let mut scene = scene("[[body]]\nmesh = 'cell.inp'\norder = 2");
        scene.path = Some(folder.path().join("scene.toml"));
        Simulation::new(&scene, Backend::Cpu)
    };
    let mut simulation = curved(0.1).unwrap();
    assert_eq!(simulation.info()[0].vertices, 6);
    assert_near(simulation.info()[0].mass, 1000.0 * (0.5 + 4.0 / 3.0 * 0.1), 1e-12);
    assert_eq!(simulation.statistics().unwrap().warnings, [""; 0]);
    assert!(curved(-0.4).unwrap_err().to_string().contains("mid-edge nodes fold the cell at"));
}

#[test]
fn four_methods_take_quadratic_cells_into_contact_and_the_others_refuse() {
    let pressed = scene(
        "steps = 20\ngravity = [0, 0]\n[[body]]\nmesh = { shape = 'box', size = [1, 0.1], cells = 80 }\norder = 2
        material = { young = 1e7, poisson = 0.45 }\ndamping.stiffness = 0.002\npin = [{ box = [[-1, -1], [-0.5, 1]] }]
        train = { size = 12, runs = 4 }
        [[collider]]\nshape = 'circle'\nradius = 0.15\nposition = [0.35, 0.21]\nvelocity = [0, -0.5]",
    );
    let truth = run(&pressed, &Backend::Cpu, 20);
    assert!(truth[20].iter().any(|point| point.y < -0.14));
    for method in supple::method_names() {
        let scene = with_method(&pressed, method);
        if !["full", "modal", "pca", "auto"].contains(&method) {
            let message = Simulation::new(&scene, Backend::Cpu).unwrap_err().to_string();
            assert!(message.contains(&format!("`{method}` does not take `order = 2`")), "{message}");
            continue;
        }
        let model = (method != "full").then(|| train(&scene));
        for backend in backends() {
            let simulation =
                model.as_ref().map_or_else(|| start(&scene, &backend), |model| start_with(&scene, model, &backend));
            let miss = error(&frames(simulation, 20), &truth);
            assert!(miss < if method == "full" { 0.005 } else { 0.1 }, "{method}: {miss}");
        }
    }
}

#[test]
fn quadratic_and_linear_bodies_meet_on_both_backends() {
    let stack = scene(
        "steps = 10\ncontact.model = 'barrier'
        [[body]]\nmesh = { shape = 'box', size = [0.6, 0.1], cells = 40 }\norder = 2\nmethod = 'modal'\ntrain.size = 8
        pin = [{ box = [[-1, -1], [-0.3, 1]] }]\nmaterial.young = 3e7
        [[body]]\nmesh = { shape = 'box', size = [0.1, 0.1], cells = 8 }\ntranslate = [0.2, 0.102]\norder = 2
        [[body]]\nmesh = { shape = 'box', size = [0.05, 0.05], cells = 8 }\ntranslate = [0.2, 0.18]",
    );
    let model = train(&stack);
    let [cpu, gpu] = backends().map(|backend| {
        let mut simulation = start_with(&stack, &model, &backend);
        let rest = all_positions(&mut simulation).concat();
        advance(&mut simulation, 10);
        [rest, all_positions(&mut simulation).concat()]
    });
    assert!(cpu[0].iter().zip(&cpu[1]).all(|(rest, now)| rest.distance(*now) < 0.02), "a fall would be 54 mm");
    assert!(error(&gpu, &cpu) < 0.05);
}
