//! Colliders and friction against what mechanics predicts.

use glam::DVec3;
use supple::{Backend, Scene, Simulation};

use crate::common::*;

const G: f64 = 9.81;

/// A flat block on a floor, with gravity tilted by `degrees`.
fn incline(model: &str, dimension: usize, degrees: f64) -> Scene {
    let ((sin, cos), z) = (degrees.to_radians().sin_cos(), if dimension == 3 { ", 0" } else { "" });
    let depth = if dimension == 3 { ", 0.2" } else { "" };
    scene(&format!(
        "gravity = [{}, {}{z}]\ncontact.model = '{model}'\n[[collider]]\nname = 'floor'\nshape = 'plane'\nfriction = 0.4
        [[body]]\nmesh = {{ shape = 'box', size = [0.3, 0.08{depth}], cells = 100 }}\ntranslate = [0, 0.0403{z}]\nmaterial.young = 1e6",
        G * sin,
        -G * cos
    ))
}

#[test]
fn a_landing_on_the_gpu_takes_few_readbacks() {
    const STEPS: usize = 12;
    let landing = scene(
        "[[collider]]\nshape = 'plane'\nfriction = 0.5
        [[body]]\nmesh = { shape = 'box', size = [0.3, 0.1, 0.2], cells = 2500 }\nmaterial.young = 1e5
        rotate = [10, 0, 5]\ntranslate = [0, 0.1, 0]\nvelocity = [0.5, -1, 0]",
    );
    let mut simulation = start(&landing, &gpu());
    advance(&mut simulation, STEPS);
    assert!(velocity(&mut simulation).y > -1.0, "it has not landed");

    let statistics = simulation.statistics().unwrap();
    assert_eq!(statistics.unconverged_steps, 0);
    assert!(statistics.gpu.readbacks <= 8 * STEPS as u64, "{:?}", statistics.gpu);
    let truth = run(&landing, &Backend::Cpu, STEPS);
    let ends = |last: Vec<DVec3>| [truth[0].clone(), last];
    assert!(error(&ends(positions(&mut simulation)), &ends(truth[STEPS].clone())) < 5e-3);
}

#[test]
fn a_block_sticks_below_the_friction_angle_and_slides_by_coulombs_law_above_it() {
    for (model, dimension) in [("barrier", 3), ("penalty", 3), ("barrier", 2)] {
        for backend in backends() {
            let mut resting = start(&incline(model, dimension, 19.0), &backend);
            advance(&mut resting, 60);
            assert!(velocity(&mut resting).length() < 4e-4, "{model}: {}", velocity(&mut resting));
            let weight =
                resting.info()[0].mass * G * DVec3::new(19f64.to_radians().sin(), -19f64.to_radians().cos(), 0.0);
            assert!(reaction(&mut resting, "floor")[0].distance(weight) < 0.01 * weight.length(), "{model}");

            let mut sliding = start(&incline(model, dimension, 30.0), &backend);
            let [early, late] = [(); 2].map(|()| (advance(&mut sliding, 30), velocity(&mut sliding).x).1);
            assert_near((late - early) / 0.3, G * (0.5 - 0.4 * 0.75f64.sqrt()), 0.03);
        }
    }
}

#[test]
fn friction_sees_the_colliders_own_motion() {
    let mut scene = incline("barrier", 3, 0.0);
    scene.collider[0].velocity = Some(vec![0.5, 0.0, 0.0]);
    for backend in backends() {
        let mut simulation = start(&scene, &backend);
        advance(&mut simulation, 40);
        assert_near(velocity(&mut simulation).x, 0.5, 0.01);
    }
}

/// A block with `n` cubes along each side, graded so that they are smallest under the sphere at the origin.
fn graded_block(n: usize) -> supple::mesh::Mesh {
    let even = supple::mesh::Shape::Box { size: vec![2.0, 1.0, 2.0], cells: 3 * n * n * n }.mesh().unwrap();
    let grade = |t: f64| t * (0.12 + 0.88 * t * t);
    let vertices = even.vertices().iter().map(|&[x, y, z]| [grade(x), 2.0 * grade(y - 0.5), grade(z)]).collect();
    supple::mesh::Mesh::new(3, vertices, even.cells().flatten().copied().collect()).unwrap()
}

/// Linear cells are too stiff, and flat faces meet a ball too soon, so the force comes down to Hertz's from above.
#[test]
fn sphere_indentation_converges_toward_hertz() {
    let (radius, depth, young, poisson) = (1.0f64, 0.008f64, 1e6, 0.2);
    let hertz = 4.0 / 3.0 * young / (1.0 - poisson * poisson) * radius.sqrt() * depth.powf(1.5);
    let misses = [8, 16, 36].map(|n| {
        let mut scene = scene(&format!(
            "integrator = 'static'\ngravity = [0, 0, 0]\ncontact.gap = 2e-5
            [[body]]\nmesh = ''\nmaterial = {{ law = 'linear', young = {young}, poisson = {poisson} }}\npin = [{{ box = [[-2, -3, -2], [2, -1.99, 2]] }}]
            [[collider]]\nname = 'ball'\nshape = 'sphere'\nradius = {radius}\nposition = [0, {}, 0]",
            radius + 1e-4
        ));
        scene.body[0].mesh = supple::scene::MeshSource::Mesh(graded_block(n).into());
        let mut simulation = start(&scene, &Backend::Cpu);
        simulation.move_collider(simulation.collider("ball").unwrap(), supple::Pose::at([0.0, radius - depth, 0.0])).unwrap();
        simulation.step().unwrap();
        (reaction(&mut simulation, "ball")[0].y / hertz - 1.0).abs()
    });
    assert!(misses[1] < 0.6 * misses[0] && misses[2] < 0.5 * misses[1] && misses[2] < 0.1, "{misses:?}");
}

const BULLET: &str = "
    gravity = [0, 0, 0]
    steps = 20
    [[collider]]
    shape = 'box'
    size = [2, 0.002, 2]
    friction = 0.2
    [[body]]
    mesh = { shape = 'ball', radius = 0.05, cells = 400 }
    material.young = 1e6
    translate = [0, 0.23, 0]
";

fn assert_stays_above(mut simulation: Simulation, plate: impl Fn(f64) -> f64) {
    let mut nearest = f64::INFINITY;
    for _ in 0..20 {
        simulation.step().unwrap();
        let lowest = positions(&mut simulation).iter().map(|p| p.y).fold(f64::INFINITY, f64::min);
        nearest = nearest.min(lowest - plate(simulation.time()));
    }
    assert!(nearest > 0.0 && nearest < 1e-3, "{nearest} on {:?}", simulation.info());
}

#[test]
fn a_fast_body_never_enters_a_thin_plate_nor_a_fast_plate_a_body() {
    let thrown = scene(&format!("{BULLET}velocity = [0.5, -10, 0]"));
    let mut struck = scene(BULLET);
    struck.collider[0].velocity = Some(vec![0.0, 10.0, 0.0]);
    let model = train(&thrown);
    for backend in backends() {
        for (scene, speed) in [(&thrown, 0.0), (&struck, 10.0)] {
            assert_stays_above(start(scene, &backend), |time| 0.001 + speed * time);
            assert_stays_above(start_with(scene, &model, &backend), |time| 0.001 + speed * time);
        }
        // A step that runs out of iterations is cut short.
        let mut hurried = thrown.clone();
        hurried.solver.iterations = Some(2);
        assert_stays_above(start(&hurried, &backend), |_| 0.001);
        assert_stays_above(start_with(&hurried, &model, &backend), |_| 0.001);
    }
}

#[test]
fn a_body_that_runs_ahead_of_a_fast_plate_needs_no_more_iterations_than_one_that_coasts() {
    let mut chased = scene(&format!("{BULLET}velocity = [0, 10, 0]").replace("0.23", "0.06"));
    chased.collider[0].velocity = Some(vec![0.0, 10.0, 0.0]);
    for backend in backends() {
        let mut simulation = start(&chased, &backend);
        advance(&mut simulation, 5);
        assert_eq!(simulation.statistics().unwrap().iterations, 5);
    }
}

#[test]
fn every_kind_of_collider_carries_a_body_alike_on_both_backends() {
    let solid = "
        [[collider]]\nname = 'bed'\nshape = 'union'\nfriction = 0.5\nparts = [
            { shape = 'sphere', radius = 0.1, position = [-0.1, -0.16, -0.1] },
            { shape = 'capsule', radius = 0.1, length = 0.1, axis = [1, 0, 0], position = [0.1, -0.16, -0.1] },
            { shape = 'cylinder', radius = 0.08, length = 0.2, position = [-0.1, -0.16, 0.1] },
            { shape = 'mesh', mesh = { shape = 'ball', radius = 0.1, cells = 300 }, resolution = 16, position = [0.1, -0.16, 0.1] },
            { shape = 'box', size = [3, 3, 3], inside_out = true },
        ]\n[[body]]\nmesh = { shape = 'box', size = [0.3, 0.1, 0.3], cells = 500 }";
    let flat = "
        [[collider]]\nname = 'bed'\nshape = 'union'\nfriction = 0.5\nparts = [
            { shape = 'polygon', points = [[-0.3, -0.06], [-0.1, -0.06], [0, -0.2], [0.1, -0.06], [0.14, -0.3], [-0.3, -0.3]] },
            { shape = 'circle', radius = 0.2, inside_out = true, position = [0.02, 0.04] },
        ]\n[[body]]\nmesh = { shape = 'box', size = [0.28, 0.1], cells = 200 }";
    for text in [solid, flat] {
        let scene = scene(&format!("{text}\nmaterial.young = 1e5\ndamping.mass = 20"));
        let [cpu, gpu] = backends().map(|backend| {
            let mut simulation = start(&scene, &backend);
            let rest = positions(&mut simulation);
            advance(&mut simulation, 80);
            assert_near(reaction(&mut simulation, "bed")[0].y, -G * simulation.info()[0].mass, 0.01);
            [rest, positions(&mut simulation)]
        });
        assert!(error(&gpu, &cpu) < 0.02, "{}", error(&gpu, &cpu));
    }
}

#[test]
fn a_body_that_starts_inside_is_named_or_pushed_out() {
    let mut scene = incline("barrier", 3, 0.0);
    scene.body[0].translate = None;
    let message = Simulation::new(&scene, Backend::Cpu).unwrap_err().to_string();
    assert!(message.contains("body 1: starts inside floor"), "{message}");
    scene.contact.model = Some(supple::scene::ContactModel::Penalty);
    for backend in backends() {
        assert!(frames(start(&scene, &backend), 5)[5].iter().all(|p| p.y > -1e-3));
    }
}

#[test]
fn a_crushed_body_is_reported_and_stays_finite() {
    let mut scene = incline("barrier", 3, 0.0);
    let lid = "[[collider]]\nshape = 'plane'\nnormal = [0, -1, 0]\nposition = [0, 0.09, 0]
        keys = [{ time = 0.05, position = [0, -0.02, 0] }, { time = 0.07 }, { time = 0.1, position = [0, 0.5, 0] }]";
    scene.collider.extend(Scene::from_toml(lid).unwrap().collider);
    scene.solver.iterations = Some(30);
    for backend in backends() {
        let mut simulation = start(&scene, &backend);
        advance(&mut simulation, 14);
        let statistics = simulation.statistics().unwrap();
        assert!(statistics.blocked_steps > 0 && statistics.warnings.iter().any(|warning| warning.contains("crushed")));
        assert!(positions(&mut simulation).iter().all(|p| p.length() < 2.0));
    }
}

#[test]
fn a_full_candidate_buffer_is_reported() {
    let mut scene = incline("barrier", 3, 0.0);
    scene.contact.candidates = Some(4);
    let mut simulation = start(&scene, &gpu());
    advance(&mut simulation, 2);
    let statistics = simulation.statistics().unwrap();
    assert!(
        statistics.candidates_overflowed
            && statistics.warnings.iter().any(|warning| warning.contains("contact.candidates"))
    );
}
