//! Meshes as colliders, as users have them: open, flat, thin or in many parts. And pins that are driven into them.

use std::fmt::Write;

use glam::DVec3;
use supple::{Backend, Scene, Simulation};
use tempfile::TempDir;

use crate::common::*;

const G: f64 = 9.81;

type Quad = [DVec3; 4];

/// A level square at this `height`, in `tiles` by `tiles` quads.
fn floor(width: f64, height: f64, tiles: usize) -> Vec<Quad> {
    let corner = |i: usize, j: usize| DVec3::new(i as f64 / tiles as f64 - 0.5, 0.0, j as f64 / tiles as f64 - 0.5);
    let tile = |(i, j)| [corner(i, j), corner(i, j + 1), corner(i + 1, j + 1), corner(i + 1, j)];
    let places = (0..tiles).flat_map(|i| (0..tiles).map(move |j| (i, j)));
    places.map(|place| tile(place).map(|corner| width * corner + height * DVec3::Y)).collect()
}

/// The faces of a box. The last is its top.
fn brick(low: [f64; 3], high: [f64; 3]) -> Vec<Quad> {
    let corner =
        |bits: usize| DVec3::from([0, 1, 2].map(|axis| if bits >> axis & 1 == 1 { high[axis] } else { low[axis] }));
    [[0, 4, 6, 2], [1, 3, 7, 5], [0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3]]
        .map(|face| face.map(corner))
        .into()
}

/// The keys of a collider of `quads`, which share no vertices in its file.
fn collider(folder: &TempDir, quads: &[Quad]) -> String {
    let mut text = String::new();
    for quad in quads {
        quad.iter().for_each(|corner| writeln!(text, "v {} {} {}", corner.x, corner.y, corner.z).unwrap());
        text.push_str("f -4 -3 -2 -1\n");
    }
    let path = folder.path().join("collider.obj");
    std::fs::write(&path, text).unwrap();
    format!("[[collider]]\nname = 'floor'\nshape = 'mesh'\nmesh = {path:?}\nresolution = 16\n")
}

/// A cube of 10 cm whose bottom is at this `height`.
fn block(height: f64) -> String {
    let mesh = "{ shape = 'box', size = [0.1, 0.1, 0.1], cells = 160 }";
    format!("[[body]]\nmesh = {mesh}\ntranslate = [0.003, {}, 0.001]\ndamping.stiffness = 0.02\n", height + 0.05)
}

fn lowest(simulation: &mut Simulation) -> f64 {
    positions(simulation).iter().map(|position| position.y).fold(f64::MAX, f64::min)
}

/// The block never goes below `-sag`, and ends at rest on the floor.
fn assert_rests(scene: &Scene, backend: &Backend, sag: f64, what: &str) {
    let mut simulation = start(scene, backend);
    for step in 0..50 {
        simulation.step().unwrap();
        assert!(lowest(&mut simulation) > -sag, "{what} in step {step} on {backend:?}");
    }
    assert!(lowest(&mut simulation) < 2e-4, "{what} on {backend:?}");
    assert_near(reaction(&mut simulation, "floor")[0].y, -G * simulation.info()[0].mass, 0.02);
    let warnings = simulation.statistics().unwrap().warnings;
    assert!(warnings.is_empty(), "{what}: {warnings:?} on {backend:?}");
}

#[test]
fn a_block_rests_on_a_mesh_that_is_thin_open_flat_or_in_parts() {
    let folder = tempfile::tempdir().unwrap();
    let wall = |x: f64| brick([x, -0.002, -0.5], [x + 0.05, 0.1, 0.5]);
    let tray = [brick([-0.5, -0.002, -0.5], [0.5, 0.0, 0.5]), wall(-0.5), wall(0.45)].concat();
    let bin = brick([-0.08, 0.0, -0.08], [0.08, 0.3, 0.08])[..5].to_vec();
    // These are narrower than the block's cells, and miss all of its vertices.
    let slats = [-0.03, 0.036].map(|x| brick([x, -0.02, -0.2], [x + 0.001, 0.0, 0.2])).concat();
    for (what, quads, sag) in
        [("tray", tray, 0.0), ("bin", bin, 0.0), ("quad", floor(4.0, 0.0, 1), 0.0), ("slats", slats, 0.02)]
    {
        let scene = scene(&format!("{}{}friction = 0.3", block(0.05), collider(&folder, &quads)));
        backends().iter().for_each(|backend| assert_rests(&scene, backend, sag, what));
    }
}

#[test]
fn a_flat_mesh_carries_a_block_that_touches_it_or_is_thrown_at_it_under_every_kind_of_contact() {
    let folder = tempfile::tempdir().unwrap();
    let floor = collider(&folder, &floor(1.0, 0.0, 5));
    let cases = [
        ("touching", format!("{}{floor}", block(0.0)), 0.0),
        ("thrown", format!("{}velocity = [0, -1.5, 0]\n{floor}", block(0.003)), 0.0),
        ("penalty", format!("contact.model = 'penalty'\n{}{floor}", block(0.02)), 0.003),
        ("exact", format!("{}{floor}exact = true", block(0.02)), 0.0),
    ];
    for (what, text, sag) in cases {
        backends().iter().for_each(|backend| assert_rests(&scene(&text), backend, sag, what));
    }
}

#[test]
fn a_grate_that_rises_by_a_cell_in_a_step_carries_a_ball_along() {
    let folder = tempfile::tempdir().unwrap();
    let bar = |index: i32| brick([0.03 * f64::from(index), -0.012, -0.2], [0.03 * f64::from(index) + 0.02, 0.0, 0.2]);
    let grate = collider(&folder, &(-4..4).flat_map(bar).collect::<Vec<_>>());
    let ball = "[[body]]\nmesh = { shape = 'ball', radius = 0.07, cells = 600 }\ntranslate = [0, 0.072, 0]\nmaterial.young = 1e5";
    let last = frames(start(&scene(&format!("{ball}\n{grate}friction = 0.4\nvelocity = [0, 2, 0]")), &Backend::Cpu), 6)
        .pop()
        .unwrap();
    assert!(last.iter().all(|position| (0.11..0.3).contains(&position.y)));
}

#[test]
fn a_block_slides_over_triangles_by_coulombs_law() {
    let folder = tempfile::tempdir().unwrap();
    let (sin, cos) = 25f64.to_radians().sin_cos();
    let floor = collider(&folder, &floor(1.0, 0.0, 20));
    let scene = scene(&format!("gravity = [{}, {}, 0]\n{}{floor}friction = 0.3", G * sin, -G * cos, block(1e-4)));
    for backend in backends() {
        let mut simulation = start(&scene, &backend);
        let [early, late] = [(); 2].map(|()| {
            advance(&mut simulation, 20);
            velocity(&mut simulation).x
        });
        assert_near((late - early) / 0.2, G * (sin - 0.3 * cos), 0.05);
    }
}

#[test]
fn a_body_that_starts_within_a_closed_mesh_or_across_an_open_one_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let cases =
        [(brick([-1.0; 3], [1.0; 3]), "starts inside floor"), (floor(1.0, 0.04, 1), "floor through its surface")];
    for (quads, cause) in cases {
        let scene = scene(&format!("{}{}", block(0.0), collider(&folder, &quads)));
        let message = Simulation::new(&scene, Backend::Cpu).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_pin_that_goes_into_a_collider_is_named_with_the_first_step() {
    let folder = tempfile::tempdir().unwrap();
    let floors = [
        "[[collider]]\nname = 'floor'\nshape = 'plane'\n".to_owned(),
        "[[collider]]\nname = 'floor'\nshape = 'box'\nsize = [1, 1e-5, 1]\n".to_owned(),
        // A needle, which comes between the pinned vertices.
        "[[collider]]\nname = 'floor'\nshape = 'box'\nsize = [0.001, 0.2, 0.001]\nposition = [0.011, -0.1, 0.009]\n"
            .to_owned(),
        collider(&folder, &floor(1.0, 0.0, 1)),
    ];
    // The pin is the block's bottom. It is 25 mm above the floor, and the two close in by 10 mm a step.
    let pin = |keys: &str| {
        format!("{}pin = [{{ name = 'grip', box = [[-1, -1, -1], [1, -0.049, 1]]{keys} }}]\n", block(0.025))
    };
    for floor in floors {
        let driven = format!("{}{floor}", pin(", keys = [{ time = 0.1, translate = [0, -0.1, 0] }]"));
        let struck = format!("{}{floor}velocity = [0, 1, 0]", pin(""));
        for text in [driven, struck] {
            let mut simulation = start(&scene(&format!("solver.iterations = 20\n{text}")), &Backend::Cpu);
            let names_pin = |simulation: &mut Simulation| {
                let warnings = simulation.statistics().unwrap().warnings;
                warnings.iter().filter(|warning| warning.contains("grip goes into floor in step 3,")).count()
            };
            advance(&mut simulation, 5);
            assert_eq!(names_pin(&mut simulation), 1, "{text}");
            simulation.reset().unwrap();
            assert_eq!(names_pin(&mut simulation), 0, "{text}");
        }
    }
}

#[test]
fn a_pin_may_rest_and_slide_on_a_collider() {
    let pin = "pin = [{ box = [[-1, -1, -1], [1, -0.049, 1]], keys = [{ time = 0.1, translate = [0.02, 0, 0] }] }]";
    let mut simulation = start(&scene(&format!("{}{pin}\n[[collider]]\nshape = 'plane'", block(0.0))), &Backend::Cpu);
    advance(&mut simulation, 10);
    assert_eq!(simulation.statistics().unwrap().warnings, Vec::<String>::new());
}
