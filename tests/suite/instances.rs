//! Instances that differ: in their controls, their starts, their factors and their clocks.

use glam::{DQuat, DVec3};
use supple::{Backend, BodyId, Pose, Quantity, Scene, Simulation, Start};

use crate::common::*;
use crate::readouts::{check_buffers, read};

/// A block on a floor, with every kind of thing that a factor must scale or leave alone.
fn block(young: f64, friction: f64, more: &str) -> Scene {
    scene(&format!(
        "[[collider]]\nname = 'floor'\nshape = 'plane'\nfriction = {friction}
        [[body]]\nmesh = {{ shape = 'box', size = [0.2, 0.1], cells = 60 }}\nmaterial.young = {young}
        damping = {{ mass = 1, stiffness = 0.004 }}
        spring = [{{ name = 'leash', box = [[-1, -1], [-0.09, 1]], stiffness = 300 }}]
        force = [{{ name = 'push', box = [[0.09, -1], [1, 1]], force = [0, 0] }}]
        cable = [{{ name = 'tendon', points = [[-0.09, 0.03], [0.09, 0.03]], tension = 60 }},
            {{ name = 'winch', points = [[-0.09, -0.03], [0.09, -0.03]], shorten = 0.002 }},
            {{ name = 'cord', points = [[-0.09, 0], [0.09, 0]], shorten = 0.01, stiffness = 5e3 }}]\n{more}"
    ))
}

fn copies(scene: &Scene, backend: &Backend, count: usize) -> (Simulation, Vec<BodyId>) {
    let mut scene = scene.clone();
    scene.solver.estimate_every.get_or_insert(0);
    let simulation = Simulation::builder(&scene, backend.clone()).cache(None).instances(count).build().unwrap();
    let instances = simulation.bodies().collect();
    (simulation, instances)
}

fn thrown(translation: [f64; 2], degrees: f64, velocity: [f64; 2], spin: f64) -> Start {
    let mut start = Start::default();
    start.translation = [translation[0], translation[1], 0.0];
    start.rotation = DQuat::from_rotation_z(degrees.to_radians()).to_array();
    start.velocity = Some([velocity[0], velocity[1], 0.0]);
    start.angular_velocity = Some([0.0, 0.0, spin]);
    start
}

fn numbers(simulation: &mut Simulation, quantity: Quantity, body: BodyId) -> Vec<f64> {
    simulation.gather(quantity, &[body], None).unwrap()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

/// To a `share` of the size of what is `expected`.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], share: f64, what: &str) {
    let size = distance(expected, &vec![0.0; expected.len()]);
    assert!(size > 0.0, "{what} is zero");
    assert!(distance(found, expected) <= share * size, "{what}: {} off", distance(found, expected) / size);
}

#[test]
fn an_instance_with_factors_and_a_start_is_the_scene_that_has_them() {
    let crowd_scene = block(5e4, 0.4, "translate = [0, 0.08]");
    for backend in backends() {
        let (mut crowd, instances) = copies(&crowd_scene, &backend, 3);
        let cases = [(instances[0], 0.3, 0.5), (instances[2], 20.0, 2.0)];
        for (instance, stiffness, friction) in cases {
            crowd.set_stiffness_factor(instance, stiffness).unwrap();
            crowd.set_friction_factor(instance, friction).unwrap();
            crowd.set_starts(&[(instance, thrown([0.1, 0.0], 10.0, [0.5, -0.2], 1.0))]).unwrap();
            crowd.set_force(crowd.anchor(instance, "push").unwrap(), [20.0, -30.0, 0.0]).unwrap();
        }
        advance(&mut crowd, 25);

        let mut energies = 0.0;
        for (instance, stiffness, friction) in cases {
            let keys = "rotate = 10\ntranslate = [0.1, 0.08]\nvelocity = [0.5, -0.2]\nangular_velocity = 1";
            let mut alone = start(&block(5e4 * stiffness, 0.4 * friction, keys), &Backend::Cpu);
            let body = alone.body("body 1").unwrap();
            let rest = numbers(&mut alone, Quantity::Positions, body);
            alone.set_force(alone.anchor(body, "push").unwrap(), [20.0, -30.0, 0.0]).unwrap();
            advance(&mut alone, 25);

            let expected = numbers(&mut alone, Quantity::Positions, body);
            let miss = distance(&numbers(&mut crowd, Quantity::Positions, instance), &expected);
            assert!(miss < 2e-3 * distance(&expected, &rest), "{miss} m off at the factor {stiffness}");
            for quantity in [Quantity::Stresses, Quantity::ContactForces] {
                let expected = numbers(&mut alone, quantity, body);
                assert_close(&numbers(&mut crowd, quantity, instance), &expected, 0.02, &format!("{quantity:?}"));
            }

            let floor = crowd.collider_reactions(crowd.collider("floor").unwrap(), &[instance]).unwrap().remove(0);
            let leash = crowd.anchor_reactions(&[crowd.anchor(instance, "leash").unwrap()]).unwrap().remove(0);
            for found in [floor, leash] {
                let expected = reaction(&mut alone, &found.name).map(|vector| vector.to_array()).concat();
                assert_close(&[found.force, found.torque].concat(), &expected, 0.02, &found.name);
            }
            let winch = crowd.actuations(&[crowd.anchor(instance, "winch").unwrap()]).unwrap()[0];
            let tensions = [winch, alone.actuators().unwrap()[1].actuation].map(|actuation| match actuation {
                supple::Actuation::Cable { tension, .. } => tension,
                other => panic!("{other:?}"),
            });
            assert_near(tensions[0], tensions[1], 0.02);
            energies += alone.statistics().unwrap().energy.unwrap().elastic;
        }

        // The instance between them is as the scene has it.
        let mut plain = start(&crowd_scene, &Backend::Cpu);
        advance(&mut plain, 25);
        energies += plain.statistics().unwrap().energy.unwrap().elastic;
        assert_near(crowd.statistics().unwrap().energy.unwrap().elastic, energies, 0.02);
    }
}

#[test]
fn a_turned_and_stiffer_instance_hangs_on_its_pin_by_its_weight() {
    let text = "integrator = 'static'\n[[body]]\nmesh = { shape = 'box', size = [0.4, 0.1], cells = 60 }
        pin = [{ name = 'wall', box = [[-1, -1], [-0.2, 1]], movable = true }]";
    let (mut crowd, instances) = copies(&scene(text), &Backend::Cpu, 2);
    crowd.set_starts(&[(instances[1], thrown([1.0, 0.0], -90.0, [0.0; 2], 0.0))]).unwrap();
    crowd.set_stiffness_factor(instances[1], 5.0).unwrap();
    let wall = crowd.anchor(instances[1], "wall").unwrap();
    assert_close(&crowd.anchor_pose(wall).unwrap().position(), &[1.0, 0.2, 0.0], 1e-12, "the pin");

    crowd.move_anchor(wall, Pose::at([1.5, 0.2, 0.0])).unwrap();
    advance(&mut crowd, 1);
    assert_close(&crowd.anchor_reactions(&[wall]).unwrap()[0].force, &[0.0, -40.0 * 9.81, 0.0], 1e-3, "the weight");
    let off_plumb = |position: &[f64; 3]| (position[0] - 1.5).abs() > 0.051;
    assert!(!crowd.positions(instances[1]).unwrap().iter().any(off_plumb));
}

#[test]
fn under_every_method_an_instance_that_is_reset_alone_moves_as_a_new_simulation() {
    for (method, scene) in small_scenes() {
        let stiffness = if method == "warp" { 1.0 } else { 1.5 };
        let steer = |simulation: &mut Simulation, body: BodyId| {
            simulation.set_stiffness_factor(body, stiffness).unwrap();
            simulation.set_instance_field(body, [1.0, 0.0, 0.0], [0.0; 3]).unwrap();
        };

        // The scene's own keys give the start.
        let mut placed = scene.clone();
        placed.body[0].translate = Some(vec![0.01, 0.0]);
        placed.body[0].rotate = Some(supple::scene::Numbers::One(2.0));
        placed.body[0].velocity = Some(vec![0.3, 0.0]);
        let mut alone = start(&placed, &Backend::Cpu);
        let body = alone.body("body 1").unwrap();
        let rest = numbers(&mut alone, Quantity::Positions, body);
        steer(&mut alone, body);
        advance(&mut alone, 12);
        let expected = numbers(&mut alone, Quantity::Positions, body);

        for (backend, within) in backends().into_iter().zip([1e-3, if method == "auto" { 0.1 / 3.0 } else { 0.01 }]) {
            let (mut crowd, instances) = copies(&scene, &backend, 3);
            advance(&mut crowd, 6);
            let before = crowd.save().unwrap();
            crowd.set_starts(&[(instances[1], thrown([0.01, 0.0], 2.0, [0.3, 0.0], 0.0))]).unwrap();
            assert_close(&numbers(&mut crowd, Quantity::Positions, instances[1]), &rest, 1e-9, method);
            steer(&mut crowd, instances[1]);
            advance(&mut crowd, 12);
            let miss = distance(&numbers(&mut crowd, Quantity::Positions, instances[1]), &expected);
            assert!(miss < within * distance(&expected, &rest), "{method}: {}", miss / distance(&expected, &rest));
            assert_eq!(crowd.instance_time(instances[1]).unwrap(), alone.time());

            // Its neighbour has felt nothing.
            let first = crowd.stage(1).bodies[0].mesh.vertices().concat();
            let beside = numbers(&mut crowd, Quantity::Positions, instances[0]);
            crowd.restore(&before).unwrap();
            advance(&mut crowd, 12);
            let undisturbed = numbers(&mut crowd, Quantity::Positions, instances[0]);
            assert!(distance(&beside, &undisturbed) < within * distance(&undisturbed, &first), "{method}");
        }
    }
}

/// Sets everything that an instance can have of its own, by its `number`.
fn set_apart(simulation: &mut Simulation, body: BodyId, number: usize) {
    let share = |prime: usize| (number * prime % 256) as f64 / 256.0;
    let floor = simulation.collider("floor").unwrap();
    let mut start = thrown([share(3), 0.02 * share(5)], 10.0 * share(7), [share(11) - 0.5, 0.0], share(13));
    start.colliders.push((floor, Pose::at([0.0, -0.01 * share(17), 0.0])));
    simulation.set_starts(&[(body, start)]).unwrap();
    simulation.set_stiffness_factor(body, 0.5 + 2.0 * share(19)).unwrap();
    simulation.set_friction_factor(body, 2.0 * share(23)).unwrap();
    simulation.set_instance_field(body, [share(29), 0.0, 0.0], [0.0; 3]).unwrap();
    simulation.move_instance_collider(body, floor, Pose::at([0.0, -0.005 * share(31), 0.0])).unwrap();

    let [leash, push, tendon] = ["leash", "push", "tendon"].map(|name| simulation.anchor(body, name).unwrap());
    simulation.move_anchor(leash, Pose::at([share(3) - 0.1, 0.1 * share(37), 0.0])).unwrap();
    simulation.set_force(push, [20.0 * share(41), 0.0, 0.0]).unwrap();
    simulation.set_tension(tendon, 100.0 * share(43)).unwrap();
}

#[test]
fn each_of_256_that_all_differ_moves_as_it_does_alone_in_the_dispatches_of_one() {
    let scene = block(5e4, 0.4, "translate = [0, 0.075]\nmethod = 'modal'\ntrain.size = 6");
    let model = train(&scene);
    for (backend, within) in backends().into_iter().zip([0.0, 1e-3]) {
        let build = |count: usize| {
            let mut scene = scene.clone();
            scene.solver.estimate_every = Some(0);
            Simulation::builder(&scene, backend.clone()).model(0, &model).instances(count).build().unwrap()
        };
        let mut crowd = build(256);
        let instances: Vec<BodyId> = crowd.instances("body 1").unwrap().collect();
        instances.iter().enumerate().for_each(|(number, &instance)| set_apart(&mut crowd, instance, number));
        let rests = crowd.gather(Quantity::Positions, &instances, None).unwrap();
        advance(&mut crowd, 15);
        let ends = crowd.gather(Quantity::Positions, &instances, None).unwrap();
        let counts = crowd.solver_statistics().unwrap().gpu;

        let mut alone = build(1);
        let body = alone.body("body 1").unwrap();
        let width = ends.len() / instances.len();
        let every = if backend.gpu().is_some() && !soaks() { 32 } else { 1 };
        for number in (0..instances.len()).step_by(every) {
            alone.reset().unwrap();
            set_apart(&mut alone, body, number);
            advance(&mut alone, 15);
            if number == 0 {
                assert_eq!(alone.solver_statistics().unwrap().gpu, counts);
            }
            let [rest, end] = [&rests, &ends].map(|all| &all[number * width..][..width]);
            let miss = distance(&numbers(&mut alone, Quantity::Positions, body), end) / distance(end, rest);
            assert!(miss <= within, "instance {number} is {miss} off");
        }
    }
}

#[test]
fn what_sets_instances_apart_is_saved_and_outlasts_a_reset() {
    let scene = block(5e4, 0.4, "translate = [0, 0.08]");
    let (mut crowd, instances) = copies(&scene, &Backend::Cpu, 3);
    advance(&mut crowd, 4);
    set_apart(&mut crowd, instances[1], 77);
    let first = numbers(&mut crowd, Quantity::Velocities, instances[1]);
    advance(&mut crowd, 8);
    let state = supple::State::from_bytes(&crowd.save().unwrap().to_bytes().unwrap()).unwrap();
    let before = numbers(&mut crowd, Quantity::Positions, instances[1]);
    advance(&mut crowd, 8);
    let after = numbers(&mut crowd, Quantity::Positions, instances[1]);

    for backend in backends() {
        let (mut other, _) = copies(&scene, &backend, 3);
        other.restore(&state).unwrap();
        advance(&mut other, 8);
        let miss = distance(&numbers(&mut other, Quantity::Positions, instances[1]), &after);
        assert!(miss < 5e-3 * distance(&after, &before), "{miss}");
        assert_near(other.instance_time(instances[1]).unwrap(), 0.16, 1e-12);

        other.reset().unwrap();
        assert_close(&numbers(&mut other, Quantity::Velocities, instances[1]), &first, 1e-6, "the first velocity");
    }
}

#[test]
fn buffers_on_the_gpu_have_each_instance_in_its_place_and_with_its_stiffness() {
    let backend = gpu();
    let (mut crowd, instances) = copies(&block(5e4, 0.4, "translate = [0, 0.075]"), &backend, 3);
    let drawn = crowd.draw_buffers(instances[0]).unwrap();
    check_buffers(&mut crowd, "at rest");
    set_apart(&mut crowd, instances[2], 201);
    advance(&mut crowd, 15);
    assert!(check_buffers(&mut crowd, "apart").iter().any(|&force| force != 0.0));

    let vertices = read(backend.gpu().unwrap(), &drawn.vertices);
    let positions = crowd.positions(instances[2]).unwrap();
    for vertex in vertices[2 * vertices.len() / 3..].chunks(6) {
        let position = glam::Vec3::from_slice(vertex).as_dvec3();
        assert!(positions.iter().any(|&known| position.distance(DVec3::from(known)) < 1e-6), "{position}");
    }
}

#[test]
fn the_error_estimate_takes_a_reset_for_no_motion() {
    let mut scene = small_scene("pca", 1);
    scene.solver.estimate_every = Some(8);
    let truth = error(&run(&scene, &Backend::Cpu, 32), &run(&small_scene("full", 1), &Backend::Cpu, 32));

    // The next sample comes in the first step after the reset, or while the leap is still in the history.
    for steps in [30, 31, 32] {
        let (mut simulation, instances) = copies(&scene, &Backend::Cpu, 1);
        advance(&mut simulation, steps);
        simulation.reset_instances(&instances).unwrap();
        advance(&mut simulation, 32);
        let estimate = simulation.solver_statistics().unwrap().error_estimate.unwrap();
        assert!((0.5..2.0).contains(&(estimate / truth)), "{estimate} against {truth}");
    }
}

#[test]
fn an_instance_that_fails_is_named_and_is_mended_by_its_reset() {
    let scene = small_scene("warp", 1);
    for backend in backends() {
        let (mut crowd, instances) = copies(&scene, &backend, 3);
        crowd.set_instance_field(instances[1], [3e38, 3e38, 0.0], [0.0, 0.0, 3e38]).unwrap();
        let failures = (0..16).filter(|_| crowd.step().is_err()).count();
        assert_eq!(failures > 0, backend.gpu().is_none());
        assert_eq!(crowd.failed_instances().unwrap(), [instances[1]]);
        assert!(crowd.positions(instances[1]).is_err());
        let circle = crowd.collider("circle").unwrap();
        assert!(crowd.collider_reactions(circle, &instances[..2]).is_err());
        assert_ne!(crowd.collider_reactions(circle, &instances[2..]).unwrap()[0].force, [0.0; 3]);

        crowd.reset_instances(&[instances[1]]).unwrap();
        advance(&mut crowd, 4);
        assert_eq!(crowd.statistics().unwrap().steps, 20);
        let mut plain = start(&scene, &backend);
        advance(&mut plain, 20);
        let expected = positions(&mut plain).iter().flat_map(DVec3::to_array).collect::<Vec<_>>();
        assert_close(&numbers(&mut crowd, Quantity::Positions, instances[2]), &expected, 1e-5, "its neighbour");
    }
}

#[test]
fn what_an_instance_cannot_have_is_refused_and_changes_nothing() {
    let refused = |outcome: supple::Result<()>, words: &str| {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    };
    let (mut crowd, instances) = copies(&block(5e4, 0.0, "translate = [0, 0.08]"), &Backend::Cpu, 2);
    advance(&mut crowd, 2);
    let before = crowd.save().unwrap().to_bytes().unwrap();

    let starts = [(instances[0], Start::default()), (instances[1], thrown([0.0, -0.05], 0.0, [0.0; 2], 0.0))];
    refused(crowd.set_starts(&starts), "body 1 #2: starts inside floor");
    refused(crowd.set_starts(&[(instances[0], thrown([f64::NAN, 0.0], 0.0, [0.0; 2], 0.0))]), "not finite");
    refused(crowd.set_friction_factor(instances[0], 2.0), "no collider has any `friction`");
    let both = |crowd: &mut Simulation| {
        crowd.set_stiffness_factor(instances[0], 2.0)?;
        crowd.set_stiffness_factor(instances[1], 0.0)
    };
    refused(crowd.set_together(both), "must be from 0.01 to 100, not 0");
    refused(crowd.gather(Quantity::Positions, &instances, Some(&[1000])).map(drop), "has no vertex 1000");
    let same = |bytes: &[u8]| format!("{:?}", supple::State::from_bytes(bytes).unwrap());
    assert_eq!(same(&crowd.save().unwrap().to_bytes().unwrap()), same(&before));

    let (mut warped, instances) = copies(&small_scene("warp", 1), &Backend::Cpu, 2);
    refused(warped.set_stiffness_factor(instances[0], 2.0), "`warp` takes no stiffness factor");

    let mut meeting = block(5e4, 0.4, "translate = [0, 0.08]");
    meeting.contact.self_contact = true;
    refused(Simulation::builder(&meeting, Backend::Cpu).instances(2).build().map(drop), "`contact.self` rules out");
    let (mut joined, instances) = copies(&meeting, &Backend::Cpu, 1);
    refused(joined.set_stiffness_factor(instances[0], 2.0), "solved as one");
}
