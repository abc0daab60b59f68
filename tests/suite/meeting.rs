//! Bodies that touch each other and themselves.

use glam::DVec3;
use supple::{Backend, Scene, Simulation};

use crate::common::*;
use crate::intersections::Facets;

const BARRIER: &str = "contact.model = 'barrier'\n";
const FLOOR: &str = "[[collider]]\nname = 'floor'\nshape = 'plane'\nfriction = 0.8\n";

fn block(dimension: usize, place: [f64; 3], more: &str) -> String {
    let (size, place, cells) = (&[0.2; 3][..dimension], &place[..dimension], if dimension == 2 { 50 } else { 160 });
    format!(
        "[[body]]\nmesh = {{ shape = 'box', size = {size:?}, cells = {cells} }}\nmaterial.young = 5e5\ntranslate = {place:?}\n{more}\n"
    )
}

/// Takes `steps` steps, which must all converge, and returns the most intersections of any frame.
#[track_caller]
fn watch(simulation: &mut Simulation, steps: usize) -> usize {
    let (stage, mut most) = (simulation.stage(1), 0);
    let facets = Facets::new(stage.bodies.iter().map(|body| &*body.mesh));
    for _ in 0..steps {
        simulation.step().unwrap();
        most = most.max(facets.intersections(&all_positions(simulation)));
    }
    let statistics = simulation.statistics().unwrap();
    let troubles = (statistics.unconverged_steps, statistics.blocked_steps, statistics.candidates_overflowed);
    assert_eq!(troubles, (0, 0, false), "on {:?}", simulation.backend().gpu().map(|gpu| gpu.adapter()));
    most
}

/// The mean of a vector at each vertex of each body, where all have the first one's mesh.
fn means(simulation: &mut Simulation, of: fn(supple::io::BodyFrame) -> Vec<[f64; 3]>) -> Vec<DVec3> {
    let bodies = simulation.frame(false).unwrap().bodies.into_iter().map(of);
    bodies.map(|own| mean(simulation, &own.into_iter().map(DVec3::from).collect::<Vec<_>>())).collect()
}

/// A block that flies at another.
fn collision(dimension: usize, method: &str, speed: f64) -> String {
    let (none, velocity) = (&[0.0; 3][..dimension], &[speed, 0.0, 0.0][..dimension]);
    let own = format!("method = '{method}'\ntrain.size = 8\n");
    let flying = block(dimension, [0.0; 3], &format!("{own}velocity = {velocity:?}"));
    format!("gravity = {none:?}\n{flying}{}", block(dimension, [0.25, 0.03, 0.02], &own))
}

#[test]
fn a_collision_keeps_the_momentum() {
    for (dimension, method) in [(2, "full"), (3, "full"), (3, "modal")] {
        let text = collision(dimension, method, 3.0);
        assert!(watch(&mut start(&scene(&text), &Backend::Cpu), 5) > 0, "the test sees no intersection");
        let [cpu, gpu] = backends().map(|backend| {
            let mut simulation = start(&scene(&format!("{BARRIER}{text}")), &backend);
            assert_eq!(watch(&mut simulation, 12), 0);
            let velocities = means(&mut simulation, |body| body.velocities);
            assert!((velocities[0] + velocities[1]).distance(3.0 * DVec3::X) < 9e-3, "{method}: {velocities:?}");
            assert!(velocities[1].x > 1.425, "{method}: {velocities:?}");
            velocities[1]
        });
        assert!(cpu.distance(gpu) < 0.06, "{method}: {cpu} and {gpu}");
    }
}

#[test]
fn a_row_of_more_reduced_bodies_than_share_an_inverse_passes_a_push_on() {
    let row = (0..11).map(|k| {
        let speed = if k == 0 { 3 } else { 0 };
        let own = format!("method = 'modal'\ntrain.size = 8\nvelocity = [{speed}, 0]");
        block(2, [0.202 * f64::from(k), 0.01 * f64::from(k % 2), 0.0], &own)
    });
    let scene = scene(&format!("{BARRIER}gravity = [0, 0]\n{}", row.collect::<String>()));
    let model = train(&scene);
    let [cpu, gpu] = backends().map(|backend| {
        let builder = Simulation::builder(&scene, backend);
        let mut simulation = (0..11).fold(builder, |builder, i| builder.model(i, &model)).build().unwrap();
        assert_eq!(watch(&mut simulation, 12), 0);
        means(&mut simulation, |body| body.velocities)
    });
    assert!(gpu.iter().sum::<DVec3>().distance(3.0 * DVec3::X) < 9e-3 && gpu[10].x > 0.1, "{gpu:?}");
    assert!(cpu.iter().zip(&gpu).all(|(a, b)| a.distance(*b) < 0.06), "{cpu:?} and {gpu:?}");
}

#[test]
fn a_block_that_moves_twice_its_length_in_a_step_does_not_tunnel() {
    let scene = scene(&format!("{BARRIER}{}", collision(2, "full", 40.0).replace("5e5", "1e8")));
    for backend in backends() {
        let mut simulation = start(&scene, &backend);
        assert_eq!(watch(&mut simulation, 4), 0);
        let velocities = means(&mut simulation, |body| body.velocities);
        let lost = (velocities[0] + velocities[1]).distance(40.0 * DVec3::X);
        // Rounding decides where so hard a blow sends the block.
        assert!(velocities[1].x > 0.0 && velocities[1].length() > 4.0 && lost < 0.12, "{velocities:?}");
    }
}

#[test]
fn a_stack_on_a_slope_stays_up_by_its_friction_and_the_floor_carries_it() {
    for (dimension, backend) in [2, 3].into_iter().flat_map(|dimension| backends().map(|backend| (dimension, backend)))
    {
        let blocks = [0, 1, 2].map(|k| {
            block(
                dimension,
                [0.01 * f64::from(k % 2), 0.1003 + 0.2003 * f64::from(k), 0.007 * f64::from(k)],
                "damping.stiffness = 0.01",
            )
        });
        let text = format!("gravity = {:?}\ndt = 0.02\n{FLOOR}{}", &[1.0, -9.81, 0.0][..dimension], blocks.concat());
        let [(stays, force), (slides, _)] = [0.5, 0.0].map(|friction| {
            let mut simulation = start(&scene(&format!("{BARRIER}contact.friction = {friction}\n{text}")), &backend);
            assert_eq!(watch(&mut simulation, if friction > 0.0 { 50 } else { 18 }), 0);
            (means(&mut simulation, |body| body.positions)[2], reaction(&mut simulation, "floor")[0])
        });
        assert!(stays.x.abs() < 0.02 && stays.y > 0.49 && slides.x > 0.05, "{stays} and {slides}");
        assert_near(-force.y, 3.0 * 9.81 * 1000.0 * 0.2f64.powi(dimension as i32), 0.02);
    }
}

#[test]
fn every_method_but_warp_meets_the_others_alike_on_both_backends() {
    let (_, mut mixed) = small_scenes().next().unwrap();
    let joining = small_scenes().filter(|own| own.0 != "warp");
    (mixed.body, mixed.contact) = (joining.map(|own| own.1.body[0].clone()).collect(), scene(BARRIER).contact);
    mixed.body.iter_mut().zip(0..).for_each(|(body, k)| body.translate = Some(vec![0.9 * f64::from(k), 0.0]));
    let lid = "[[body]]\nmesh = { shape = 'box', size = [7.2, 0.1], cells = 400 }\ntranslate = [3.15, 0.26]\nvelocity = [0, -0.3]";
    (mixed.collider, mixed.body) = (Vec::new(), [mixed.body, scene(lid).body].concat());
    let rest = all_positions(&mut start(&mixed, &Backend::Cpu)).concat();
    let run = |scene: &Scene, backend: &Backend| {
        let mut simulation = start(scene, backend);
        assert_eq!(watch(&mut simulation, 8), 0);
        let state = simulation.save().unwrap();
        assert_eq!(watch(&mut simulation, 8), 0);
        let first = all_positions(&mut simulation).concat();
        simulation.restore(&state).unwrap();
        advance(&mut simulation, 8);
        let frames = [first, all_positions(&mut simulation).concat()].map(|own| [rest.clone(), own]);
        assert!(error(&frames[1], &frames[0]) <= if backend.gpu().is_some() { 0.0 } else { 5e-3 });
        frames[0].clone()
    };
    let [cpu, gpu] = backends().map(|backend| run(&mixed, &backend));
    mixed.body.iter_mut().for_each(|body| (body.method, body.model) = (None, None));
    let errors = [error(&gpu, &cpu), error(&cpu, &run(&mixed, &Backend::Cpu))];
    assert!(errors[0] < 0.02 && errors[1] < 0.5, "{errors:?}");
}

#[test]
fn a_learned_dent_stays_while_another_body_lands() {
    let lid = "[[body]]\nmesh = { shape = 'box', size = [0.2, 0.1], cells = 40 }\ntranslate = [-0.28, 0.26]\nvelocity = [0, -0.3]";
    let run = |method: &str, backend: &Backend| {
        let (_, mut both) = small_scenes().find(|own| own.0 == method).unwrap();
        both.body.extend(scene(lid).body);
        both.contact = scene(BARRIER).contact;
        let mut simulation = start(&both, backend);
        let rest = all_positions(&mut simulation).concat();
        assert_eq!(watch(&mut simulation, 25), 0, "{method}");
        [rest, all_positions(&mut simulation).concat()]
    };
    let truth = run("full", &Backend::Cpu);
    let linear_error = error(&run("handles", &Backend::Cpu), &truth);
    for method in ["corrected", "contact-field"] {
        let [cpu, gpu] = backends().map(|backend| run(method, &backend));
        let errors = [error(&gpu, &cpu), error(&cpu, &truth)];
        assert!(errors[0] < 0.02 && errors[1] < linear_error, "{method}: {errors:?} against {linear_error}");
    }
}

#[test]
fn handles_follow_a_moving_pin_alike_on_both_backends_while_another_body_lands() {
    let pin = "pin = [{ box = [[-1, -1], [1, -0.1]], keys = [{ time = 0.3, translate = [0.05, 0], rotate = -15 }] }]";
    let carrier = block(2, [0.0; 3], &format!("method = 'handles'\nhandles.points = 3\n{pin}"));
    let load = "[[body]]\nmesh = { shape = 'disc', radius = 0.05, cells = 40 }\nmaterial.young = 1e5
        translate = [-0.03, 0.17]\nvelocity = [0, -1]";
    let scene = scene(&format!("steps = 16\n{BARRIER}{carrier}{load}").replace("5e5", "1e5"));
    let model = train(&scene);
    let [cpu, gpu] = backends().map(|backend| frames(start_with(&scene, &model, &backend), scene.steps));
    assert!(error(&gpu, &cpu) < 5e-3, "{}", error(&gpu, &cpu));
}

#[test]
fn a_strip_that_is_folded_rests_on_itself() {
    let text = "gravity = [0, -9.81]\ndt = 0.02\n[[body]]\nmesh = { shape = 'box', size = [1, 0.04], cells = 120 }\nmaterial.young = 1e6
        pin = [{ box = [[-1, -1], [0, 1]] }]\ndamping.mass = 3
        spring = [{ near = [0.5, 0], stiffness = 2e4, keys = [{ time = 0.2, translate = [-0.4, 0.4] }, { time = 0.4, translate = [-0.7, -0.1] }] }]";
    assert!(watch(&mut start(&scene(text), &Backend::Cpu), 25) > 0, "the test sees no intersection");
    for backend in backends() {
        let mut simulation = start(&scene(&format!("{BARRIER}contact.self = true\n{text}")), &backend);
        assert_eq!(watch(&mut simulation, 25), 0);
        assert!(positions(&mut simulation).last().unwrap().distance(DVec3::new(-0.2, 0.04, 0.0)) < 0.15);
    }
}

#[test]
fn no_frame_of_the_demos_has_an_intersection() {
    let mut unguarded = shipped("coil");
    unguarded.contact.self_contact = false;
    assert!(watch(&mut start(&unguarded, &Backend::Cpu), unguarded.steps) > 0, "the test sees no intersection");
    for (name, backend) in ["pile", "coil"].into_iter().flat_map(|name| backends().map(|backend| (name, backend))) {
        let scene = shipped(name);
        let steps = if backend.gpu().is_none() || soaks() { scene.steps } else { 24 };
        assert_eq!(watch(&mut start(&scene, &backend), steps), 0, "{name}");
    }
}

#[test]
fn a_sharp_tip_dents_a_face_whether_or_not_it_is_exact() {
    let folder = tempfile::tempdir().unwrap();
    let corners = vec![[0.0, 0.0, 0.0], [0.01, 0.2, 0.0], [-0.01, 0.2, 0.01], [-0.01, 0.2, -0.01]];
    let (path, spike) =
        (folder.path().join("spike.mesh"), supple::mesh::Mesh::new(3, corners, vec![0, 1, 2, 3]).unwrap());
    supple::io::write_mesh(&path, &spike).unwrap();
    for (exact, backend) in [(false, Backend::Cpu), (false, gpu()), (true, Backend::Cpu), (true, gpu())] {
        let collider = format!(
            "[[collider]]\nname = 'spike'\nshape = 'mesh'\nmesh = {path:?}\nexact = {exact}
            keys = [{{ time = 0, position = [0.01, 0.11, 0.005] }}, {{ time = 0.1, position = [0.01, 0.09, 0.005] }}]"
        );
        let body = block(3, [0.0; 3], "damping.stiffness = 0.01\npin = [{ box = [[-1, -1, -1], [1, -0.1, 1]] }]");
        let mut simulation = start(&scene(&format!("gravity = [0, 0, 0]\n{body}{collider}")), &backend);
        watch(&mut simulation, 25);
        let placed = spike.vertices().iter().map(|&p| DVec3::from(p) + DVec3::new(0.01, 0.09, 0.005)).collect();
        let facets = Facets::new([&*simulation.stage(1).bodies[0].mesh, &spike]);
        assert_eq!(facets.intersections(&[positions(&mut simulation), placed]), 0);
        let [on_spike, on_pin] = ["spike", "pin 1"].map(|name| reaction(&mut simulation, name)[0].y);
        assert!(on_spike > 10.0 && (on_spike + on_pin).abs() < 0.03 * on_spike, "{on_spike} and {on_pin}");
    }
}

#[test]
fn with_no_room_or_a_fixed_budget_it_says_so_and_still_keeps_them_apart() {
    let bodies =
        format!("{FLOOR}{}{}", block(3, [0.0, 0.1003, 0.0], ""), block(3, [0.01, 0.31, 0.02], "velocity = [0, -1, 0]"));
    for settings in [
        "contact.candidates = 16\nsolver.iterations = 12",
        "solver = { fixed_budget = true, iterations = 3, cg_iterations = 8 }",
    ] {
        let mut simulation = start(&scene(&format!("{BARRIER}{settings}\n{bodies}")), &gpu());
        let facets = Facets::new(simulation.stage(1).bodies.iter().map(|body| &*body.mesh));
        for _ in 0..6 {
            simulation.step().unwrap();
            assert_eq!(facets.intersections(&all_positions(&mut simulation)), 0);
        }
        let statistics = simulation.statistics().unwrap();
        match settings.contains("fixed") {
            true => assert_eq!((statistics.gpu.submits, statistics.gpu.readbacks), (6, 0)),
            false => {
                assert!(statistics.candidates_overflowed && statistics.warnings.concat().contains("contact.candidates"))
            }
        }
    }
}

#[test]
fn what_cannot_meet_is_refused_with_the_cause() {
    let pair = |dimension: usize, x: f64, more: &str| {
        format!("{}{}", block(dimension, [0.0; 3], "name = 'left'"), block(dimension, [x, 0.01, 0.02], more))
    };
    let cases = [
        (format!("{BARRIER}{}", pair(3, 0.13, "name = 'right'")), "left intersects right at the start"),
        (format!("{BARRIER}{}", pair(2, 0.13, "")), "left intersects body 2 at the start"),
        (format!("{BARRIER}{}", pair(2, 0.2, "")), "body 2 at the start, near"),
        (format!("{BARRIER}{}", pair(2, 0.3, "method = 'warp'")), "`warp` cannot be solved with other bodies"),
        (format!("{BARRIER}{}", pair(2, 0.3, "instances = 2")), "instances touch colliders only"),
        (format!("contact = {{ model = 'penalty', self = true }}\n{}", pair(2, 0.3, "")), "needs the barrier"),
        (format!("contact.friction = -1\n{}", pair(2, 0.3, "")), "must not be negative"),
    ];
    for (text, words) in cases {
        let message = Simulation::new(&scene(&text), Backend::Cpu).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let mut folded = scene(&format!("contact.self = true\n{}", block(2, [0.0; 3], "")));
    let corners =
        vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.45, 0.45, 0.0], [2.0, 1.0, 0.0], [1.0, 2.0, 0.0]];
    folded.body[0].mesh =
        supple::scene::MeshSource::Mesh(supple::mesh::Mesh::new(2, corners, (0..6).collect()).unwrap().into());
    assert!(Simulation::new(&folded, Backend::Cpu).unwrap_err().to_string().contains("intersects itself"));
}
