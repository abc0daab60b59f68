//! `contact-field`, with the shipped models and with a training of its own.

use glam::{DQuat, DVec3};
use supple::{Backend, Pose};

use crate::common::*;

#[test]
fn far_from_a_collider_it_is_the_base_map_and_nothing_jumps_as_one_comes() {
    let (mut scene, mut alone) = (shipped("jelly-star"), shipped("jelly-star"));
    (scene.gravity, alone.collider) = (Some(vec![0.0, -1.0]), Vec::new());
    alone.gravity.clone_from(&scene.gravity);
    for backend in backends() {
        let (mut own, mut base, mut last) = (start(&scene, &backend), start(&alone, &backend), 0.0);
        let star = own.collider("star").unwrap();
        for step in 0..60 {
            let height = 0.58 - 0.002 * f64::from(step);
            own.move_collider(star, Pose::at([0.0, height, 0.0])).unwrap();
            own.step().and_then(|()| base.step()).unwrap();
            let dent =
                positions(&mut own).iter().zip(positions(&mut base)).map(|(a, b)| a.distance(b)).fold(0.0, f64::max);
            assert!(dent - last < 0.005 && (height < 0.565 || dent < 1e-6), "at {height}: {last} to {dent}");
            last = dent;
        }
        let counts = own.statistics().unwrap().gpu;
        assert!(last > 0.03 && (backend.gpu().is_none() || (counts.submits, counts.readbacks) == (60, 0)));
    }
}

#[test]
fn a_joint_turns_about_its_pivot_and_with_its_parent() {
    let scene = scene(
        "integrator = 'static'\n[[body]]\nmesh = { shape = 'box', size = [1, 0.1], cells = 200 }\npin = [
        { name = 'arm', box = [[-1, -1], [-0.3, 1]], pivot = [-0.5, 0], keys = [{ time = 1, rotate = 30 }] },
        { box = [[0.3, -1], [1, 1]], parent = 'arm', pivot = [0, 0], keys = [{ time = 1, rotate = 20 }] }]",
    );
    let (frames, turn) = (run(&scene, &Backend::Cpu, 1), |degrees: f64| DQuat::from_rotation_z(degrees.to_radians()));
    let (tip, shoulder) = (frames[0].len() - 1, -0.5 * DVec3::X);
    assert!(frames[1][tip].distance(shoulder + turn(30.0) * (turn(20.0) * frames[0][tip] - shoulder)) < 1e-9);
}

#[cfg(feature = "neural")]
#[test]
fn a_tiny_field_beats_the_linear_baseline() {
    let text = crate::learned::TINY
        .replace("runs = 6, states = 6, internal = 4, external = 16", "runs = 8, states = 2, tilt = 10, internal = 4");
    let [field, linear, full] =
        ["contact-field", "handles", "full"].map(|method| run(&with_method(&scene(&text), method), &Backend::Cpu, 30));
    assert!(
        error(&field, &full) < 0.6 * error(&linear, &full),
        "{} against {}",
        error(&field, &full),
        error(&linear, &full)
    );
}
