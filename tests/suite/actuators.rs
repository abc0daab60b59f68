//! Pressure, cables and rollers.

use std::f64::consts::PI;

use glam::DVec3;
use supple::{Actuation, Backend, Pose, Simulation};

use crate::common::*;

const STATIC: &str = "integrator = 'static'\n";
const YOUNG: f64 = 1e6;
const POISSON: f64 = 0.3;

/// A body with no weight.
fn body(dimension: usize, mesh: &str, more: &str) -> String {
    let gravity = &[0.0; 3][..dimension];
    format!(
        "gravity = {gravity:?}\n[[body]]\nmesh = {mesh}\nmaterial = {{ young = {YOUNG:e}, poisson = {POISSON} }}\n{more}\n"
    )
}

/// The selection of the vertices whose coordinate along `axis` is `level`.
fn layer(dimension: usize, axis: usize, level: f64) -> String {
    let corners = [-1.0, 1.0].map(|side: f64| {
        (0..dimension).map(|other| if other == axis { level + 1e-6 * side } else { side }).collect::<Vec<_>>()
    });
    format!("box = {corners:?}")
}

/// A roller across each axis, at these `levels`.
fn rollers(levels: &[f64]) -> String {
    let roller = |(axis, &level): (usize, &f64)| {
        format!("[[body.pin]]\n{}\naxes = '{}'\n", layer(levels.len(), axis, level), &"xyz"[axis..=axis])
    };
    levels.iter().enumerate().map(roller).collect()
}

/// A cube of 0.1 m in a corner of rollers.
fn cube(dimension: usize, order: usize, more: &str) -> String {
    let mesh = format!("{{ shape = 'box', size = {:?}, cells = 40 }}", &[0.1; 3][..dimension]);
    body(dimension, &mesh, &format!("order = {order}\n{}{more}", rollers(&[-0.05; 3][..dimension])))
}

/// A cantilever of 0.2 m, with a cable 7 mm above its axis.
fn beam(order: usize, drive: &str) -> String {
    let points: Vec<[f64; 3]> = (0..=10).map(|k| [0.02 * f64::from(k) - 0.1, 0.007, 0.0]).collect();
    let more =
        format!("order = {order}\npin = [{{ {} }}]\n[[body.cable]]\npoints = {points:?}\n{drive}", layer(3, 0, -0.1));
    body(3, "{ shape = 'box', size = [0.2, 0.02, 0.02], cells = 400 }", &more)
}

/// The pressure and the volume, or the tension and the length, of the first actuator.
fn readings(simulation: &mut Simulation) -> [f64; 2] {
    match simulation.actuators().unwrap()[0].actuation {
        Actuation::Pressure { pressure, volume } => [pressure, volume],
        Actuation::Cable { tension, length } => [tension, length],
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_block_on_rollers_takes_a_pressure_evenly() {
    for (dimension, order) in [(3, 2), (2, 2), (3, 1)] {
        let pressed = format!("[[body.pressure]]\n{}\npressure = 1e3", layer(dimension, 1, 0.05));
        let strain = 1e3 / YOUNG
            * if dimension == 2 {
                (1.0 + POISSON) * DVec3::new(POISSON, POISSON - 1.0, 0.0)
            } else {
                DVec3::new(POISSON, -1.0, POISSON)
            };
        for backend in &backends()[..if order == 2 && dimension == 3 { 2 } else { 1 }] {
            let mut simulation = start(&scene(&format!("{STATIC}{}", cube(dimension, order, &pressed))), backend);
            let rest = positions(&mut simulation);
            advance(&mut simulation, 1);
            for (position, rest) in positions(&mut simulation).into_iter().zip(rest) {
                assert!((position - rest).distance(strain * (rest + 0.05)) < 1e-6, "{rest} went to {position}");
            }
            let area = if dimension == 2 { 0.1 } else { 0.01 };
            assert_near(reaction(&mut simulation, "pin 2")[0].y, -1e3 * area, 0.01);
        }
    }
}

#[test]
fn a_roller_that_a_program_moves_lets_its_face_spread() {
    let platen = format!("[[body.pin]]\nname = 'platen'\n{}\naxes = 'y'\nmovable = true", layer(3, 1, 0.05));
    for backend in backends() {
        let mut simulation = start(&scene(&format!("{STATIC}{}", cube(3, 2, &platen))), &backend);
        let platen = simulation.anchor(simulation.body("body 1").unwrap(), "platen").unwrap();
        simulation.move_anchor(platen, Pose::at([0.3, 0.0499, 0.3])).unwrap();
        advance(&mut simulation, 1);
        let corner = positions(&mut simulation).into_iter().fold(DVec3::MIN, DVec3::max);
        assert!(corner.distance(0.05 + 1e-4 * DVec3::new(POISSON, -1.0, POISSON)) < 1e-6, "{corner}");
        assert_near(reaction(&mut simulation, "platen")[0].y, 10.0, 0.01);
    }
}

#[test]
fn a_thick_sphere_swells_as_lame_has_it() {
    let [inner, outer]: [f64; 2] = [0.05, 0.1];
    let mesh = format!("{{ shape = 'shell', radius = {outer}, inner_radius = {inner}, cells = 2000 }}");
    let more = format!("order = 2\npressure = [{{ cavity = 1, pressure = 1e3 }}]\n{}", rollers(&[0.0; 3]));
    let mut simulation = start(&scene(&format!("{STATIC}{}", body(3, &mesh, &more))), &Backend::Cpu);
    let [_, at_rest] = readings(&mut simulation);
    advance(&mut simulation, 1);
    let [_, swollen] = readings(&mut simulation);

    let ratio = (outer / inner).powi(3);
    let strain = 1e3 / YOUNG * (1.0 - 2.0 * POISSON + 0.5 * (1.0 + POISSON) * ratio) / (ratio - 1.0);
    assert_near(at_rest, 4.0 / 3.0 * PI * inner.powi(3), 0.03);
    assert_near(swollen / at_rest - 1.0, 3.0 * strain, 0.03);
}

#[test]
fn a_cable_bends_a_beam_into_an_arc() {
    for (drive, backend) in
        [("tension = 5", Backend::Cpu), ("shorten = 0.004", Backend::Cpu), ("shorten = 0.004", gpu())]
    {
        let mut simulation = start(&scene(&format!("{STATIC}{}", beam(2, drive))), &backend);
        let rest = positions(&mut simulation);
        advance(&mut simulation, 1);
        let [tension, length] = readings(&mut simulation);
        let tip = rest.iter().position(|point| point.distance(0.1 * DVec3::X) < 1e-9).unwrap();

        let curvature = tension * 0.007 / (YOUNG * 0.02_f64.powi(4) / 12.0);
        assert_near(positions(&mut simulation)[tip].y, (1.0 - (0.2 * curvature).cos()) / curvature, 0.1);
        if drive.starts_with("shorten") {
            assert_near(0.2 - length, 0.004, 0.01);
        }
        assert!(reaction(&mut simulation, "pin 1")[0].length() < 0.01 * tension, "a cable is no outside force");
    }
}

#[test]
fn a_program_sets_each_actuator_and_a_state_keeps_that() {
    let sucked = format!("shorten = 0\n[[body.pressure]]\n{}\npressure = 0", layer(3, 0, 0.1));
    let mut simulation = start(&scene(&beam(1, &sucked)), &Backend::Cpu);
    let body = simulation.body("body 1").unwrap();
    let [cable, pressure] = ["cable 1", "pressure 1"].map(|name| simulation.anchor(body, name).unwrap());
    assert!(simulation.set_tension(cable, 1.0).unwrap_err().to_string().contains("not a cable with `tension`"));
    assert!(simulation.set_pressure(pressure, f64::NAN).unwrap_err().to_string().contains("not finite"));

    // A cable that is paid out is slack, and the pressure stretches the beam past it.
    simulation.set_shortening(cable, -0.01).unwrap();
    simulation.set_pressure(pressure, -1e4).unwrap();
    let state = simulation.save().unwrap();
    simulation.reset().unwrap();
    simulation.restore(&state).unwrap();
    advance(&mut simulation, 20);
    let Actuation::Cable { tension, length } = simulation.actuators().unwrap()[1].actuation else { panic!() };
    assert_eq!(tension, 0.0);
    assert_near(length - 0.2, 0.2 * 1e4 / YOUNG, 0.05);
}

#[test]
fn a_reduced_body_follows_its_actuators_in_one_submit() {
    let ramp = "keys = [{ time = 0, strength = 0 }, { time = 0.15, strength = 1 }]";
    let both = format!("shorten = 0.004\n{ramp}\n[[body.pressure]]\n{}\npressure = 100\n{ramp}", layer(3, 2, 0.01));
    let mut full = scene(&format!("steps = 20\n{}", beam(1, &both)));
    full.body[0].train.runs = Some(4);
    let truth = run(&full, &Backend::Cpu, 20);
    let reduced = with_method(&full, "pca");
    let model = train(&reduced);
    assert!(error(&frames(start_with(&reduced, &model, &Backend::Cpu), 20), &truth) < 0.05);
    assert!(error(&frames(start_with(&reduced, &model, &gpu()), 20), &truth) < 0.05);

    let mut simulation = start_with(&reduced, &model, &gpu());
    advance(&mut simulation, 3);
    let counts = simulation.solver_statistics().unwrap().gpu;
    assert_eq!((counts.submits, counts.readbacks), (3, 0));
}

#[test]
fn a_pressure_on_a_patch_has_the_area_of_its_box() {
    // The box ends within faces, and reaches a little way down a side.
    let patch = "[[body.pressure]]\nbox = [[0.007, 0.049, -0.011], [1, 1, 0.02]]\npressure = 100";
    let mut simulation = start(&scene(&format!("{STATIC}{}", cube(3, 1, patch))), &Backend::Cpu);
    advance(&mut simulation, 1);
    assert_near(reaction(&mut simulation, "pin 2")[0].y, -100.0 * 0.043 * 0.031, 0.02);
    assert!(reaction(&mut simulation, "pin 1")[0].x.abs() < 1e-3);
}

#[test]
fn rollers_bear_the_whole_load_of_a_reduced_body() {
    let load = format!("[[body.pressure]]\n{}\npressure = 1e3", layer(3, 1, 0.05));
    for method in ["modal", "handles"] {
        let block = with_method(&scene(&format!("{STATIC}{}", cube(3, 1, &load))), method);
        let mut simulation = start(&block, &Backend::Cpu);
        advance(&mut simulation, 1);
        assert_near(reaction(&mut simulation, "pin 2")[0].y, -10.0, 0.02);
        assert!(simulation.statistics().unwrap().energy.unwrap().work.unwrap() > 0.0);
    }
}

#[test]
fn a_cavity_that_collapses_is_reported() {
    let shell = "{ shape = 'shell', radius = 0.05, inner_radius = 0.04, cells = 200 }";
    let mut simulation = start(&scene(&body(3, shell, "pressure = [{ cavity = 1, pressure = -5e5 }]")), &Backend::Cpu);
    advance(&mut simulation, 5);
    let warnings = simulation.statistics().unwrap().warnings;
    assert!(warnings.iter().any(|warning| warning.contains("pressure 1 has turned")), "{warnings:?}");
}

#[test]
fn bad_actuators_are_named() {
    let cases = [
        ("pressure = [{ cavity = 1, pressure = 1 }]", "pressure 1: `cavity` is 1, but the mesh has no closed cavity"),
        ("pressure = [{ pressure = 1 }]", "give `cavity`, or select faces"),
        ("pressure = [{ vertices = [0], pressure = 1 }]", "selects no face"),
        (
            "pressure = [{ name = 'a', box = [[-1, 0, -1], [1, 1, 1]], pressure = 1 }]\npin = [{ name = 'a', vertices = [0] }]",
            "\"a\" is given twice",
        ),
        (
            "cable = [{ points = [[0, 0, 0], [0, 0.01, 0]], shorten = 0.02, keys = [{ time = 1, strength = 0.1 }] }]",
            "more than its length",
        ),
        ("pressure = [{ cavity = 1 }]", "missing key `pressure`"),
        ("cable = [{ points = [[0, 0, 0], [0, 0.2, 0]], tension = 1 }]", "cable 1: point 2 at (0, 0.2, 0) is outside"),
        ("cable = [{ points = [[0, 0, 0]], tension = 1 }]", "two points or more"),
        ("cable = [{ points = [[0, 0, 0], [0, 0, 0]], tension = 1 }]", "points 1 and 2 are the same"),
        ("cable = [{ points = [[0, 0, 0], [0, 0.01, 0]], tension = -1 }]", "`tension` must not be negative"),
        ("cable = [{ points = [[0, 0, 0], [0, 0.01, 0]], shorten = 0.02 }]", "more than its length"),
        ("cable = [{ points = [[0, 0, 0], [0, 0.01, 0]] }]", "give `tension` or `shorten`"),
        ("pin = [{ vertices = [0], axes = 'xw' }]", "`axes` must be some of the letters"),
        ("spring = [{ vertices = [0], axes = 'x' }]", "`axes` does not apply to a spring"),
        (
            "pin = [{ vertices = [0], axes = 'x' }, { vertices = [0], axes = 'xy', movable = true }]",
            "pin 2: shares vertex 0",
        ),
        ("method = 'warp'\npin = [{ vertices = [0], axes = 'x' }]", "`warp` has no rollers"),
    ];
    for (keys, expected) in cases {
        let message = refusal(&body(3, "{ shape = 'box', size = [0.1, 0.1, 0.1], cells = 40 }", keys));
        assert!(message.contains(expected), "{message}");
    }
}
