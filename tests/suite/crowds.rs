//! Instances of one body.

use glam::DVec3;
use supple::scene::Instances;
use supple::{Backend, Simulation};

use crate::common::*;

#[test]
fn under_every_method_each_instance_matches_its_solo_run() {
    // Within 0.002 of x = 0.08 a solo run by `adaptive` already parts from the CPU's, by rounding.
    let places = [[0.0, 0.0], [0.09, 0.01], [3.0, 0.0]];
    let run = |scene: &_, backend: &Backend, dragged: Option<usize>| {
        let mut simulation = start(scene, backend);
        let rest = all_positions(&mut simulation);
        if let Some(body) = dragged.and_then(|i| simulation.bodies().nth(i)) {
            simulation.drag(body, rest[0].len() - 1, [3.41, 0.2, 0.0]).unwrap();
        }
        advance(&mut simulation, 15);
        (rest, all_positions(&mut simulation), reaction(&mut simulation, "circle")[0])
    };
    for (method, mut scene) in small_scenes() {
        let solo = |(k, place): (usize, &[f64; 2])| {
            let mut scene = scene.clone();
            scene.body[0].translate = Some(place.to_vec());
            run(&scene, &Backend::Cpu, (k == 2).then_some(0))
        };
        let solos: Vec<_> = places.iter().enumerate().map(solo).collect();
        scene.body[0].instances = Some(Instances::At(places.map(Vec::from).to_vec()));
        // The backends of `auto` agree to a third of its budget.
        let across = if method == "auto" { 0.1 / 3.0 } else { 5e-3 };
        for (backend, within) in backends().into_iter().zip([1e-4, across]) {
            let (_, crowd, force) = run(&scene, &backend, Some(2));
            for (own, (rest, solo, _)) in crowd.into_iter().zip(&solos) {
                let miss = error(&[rest[0].clone(), own], &[rest[0].clone(), solo[0].clone()]);
                assert!(miss < within, "{method} on {:?}: {miss}", backend.gpu().map(|gpu| gpu.adapter()));
            }
            let sum: DVec3 = solos.iter().map(|solo| solo.2).sum();
            assert!(force.distance(sum) < 0.05 * sum.length(), "{method}: {force} against {sum}");
        }
    }
}

#[test]
fn a_thousand_instances_take_the_dispatches_of_one() {
    let (_, mut scene) = small_scenes().find(|own| own.0 == "pca").unwrap();
    let [one, many] = [1, 1000].map(|count| {
        scene.body[0].instances = Some(Instances::Count(count));
        let mut simulation = start(&scene, &gpu());
        advance(&mut simulation, 3);
        (simulation.statistics().unwrap().gpu, all_positions(&mut simulation))
    });
    assert_eq!(one.0, many.0);
    assert!(one.1[0].iter().zip(&many.1[0]).all(|(a, b)| a.distance(*b) < 1e-6));
    let shift = DVec3::X * 1.2 * 499.0;
    assert!(many.1[500].iter().zip(&many.1[999]).all(|(a, b)| (a + shift).distance(*b) < 1e-9));
}

#[test]
fn instances_have_names_and_wrong_ones_are_refused() {
    let text = "[[collider]]\nshape = 'plane'\nposition = [0, -1]\n[[body]]\nname = 'pea'\nmesh = { shape = 'disc', radius = 0.1, cells = 30 }\n";
    let simulation = start(&scene(&format!("{text}instances = 3")), &Backend::Cpu);
    let ids: Vec<_> = simulation.bodies().collect();
    assert_eq!(["pea", "pea #3"].map(|name| simulation.body(name).unwrap()), [ids[0], ids[2]]);
    let cases = [
        ("0", "from 1 to"),
        ("[]", "from 1 to"),
        ("[[0, 0, 0]]", "is 2D"),
        ("[[0, 0], [0, -1]]", "pea #2: starts inside"),
    ];
    for (instances, words) in cases {
        let message =
            Simulation::new(&scene(&format!("{text}instances = {instances}")), Backend::Cpu).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
