//! Each vertex's contact force and each cell's stress, on the host and in GPU buffers.

use glam::{DQuat, DVec3, EulerRot};
use supple::scene::Instances;
use supple::wgpu::{self, BufferUsages};
use supple::{Backend, BodyId, Gpu, Scene, Simulation};

use crate::common::*;

const GRAVITY: f64 = 9.81;
const FLOOR: &str = "[[collider]]\nname = 'floor'\nshape = 'plane'\nfriction = 0.5\n";
/// Their models of format 1 push on a collider at no vertex.
const PUSHING_THROUGH_MAPS: [&str; 2] = ["corrected", "contact-field"];

/// A square of 40 kg, a little above `height`.
fn square(height: f64, more: &str) -> String {
    format!(
        "[[body]]\nmesh = {{ shape = 'box', size = [0.2, 0.2], cells = 50 }}\ntranslate = [0, {}]
        material = {{ young = 5e5, density = 1000 }}\ndamping.stiffness = 0.02\n{more}\n",
        height + 0.101
    )
}

fn total_force(simulation: &mut Simulation, body: BodyId) -> DVec3 {
    simulation.contact_forces(body).unwrap().into_iter().map(DVec3::from).sum()
}

pub(crate) fn read(gpu: &Gpu, source: &wgpu::Buffer) -> Vec<f32> {
    let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
    let descriptor = wgpu::BufferDescriptor { label: None, size: source.size(), usage, mapped_at_creation: false };
    let staging = gpu.device().create_buffer(&descriptor);
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    encoder.copy_buffer_to_buffer(source, 0, &staging, 0, None);
    encoder.map_buffer_on_submit(&staging, wgpu::MapMode::Read, .., |_| ());
    gpu.queue().submit([encoder.finish()]);
    gpu.device().poll(wgpu::PollType::wait_indefinitely()).unwrap();
    bytemuck::pod_collect_to_vec(&staging.get_mapped_range(..).unwrap())
}

/// To a share of the largest expected value.
#[track_caller]
fn assert_alike(found: &[f32], expected: &[f64], what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    let largest = expected.iter().fold(0.0, |largest, value| value.abs().max(largest));
    for (&found, &expected) in found.iter().zip(expected) {
        assert!((f64::from(found) - expected).abs() <= 1e-3 * largest, "{what}: {found} against {expected}");
    }
}

/// Checks the buffers of all bodies against the host's values, and returns their forces.
#[track_caller]
pub(crate) fn check_buffers(simulation: &mut Simulation, what: &str) -> Vec<f32> {
    let gpu = simulation.backend().gpu().unwrap().clone();
    let bodies: Vec<BodyId> = simulation.bodies().collect();
    let frames = simulation.frame(true).unwrap().bodies;

    // The instances of a crowd share their buffers.
    let mut contents = |buffer_of: fn(&mut Simulation, BodyId) -> supple::Result<wgpu::Buffer>| {
        let mut buffers: Vec<_> = bodies.iter().map(|&body| buffer_of(simulation, body).unwrap()).collect();
        buffers.dedup();
        buffers.iter().flat_map(|buffer| read(&gpu, buffer)).collect::<Vec<f32>>()
    };
    let forces = contents(Simulation::contact_force_buffer);
    let stresses = contents(Simulation::stress_buffer);

    let padded = frames.iter().flat_map(|frame| &frame.contact_forces).flat_map(|&[x, y, z]| [x, y, z, 0.0]);
    assert_alike(&forces, &padded.collect::<Vec<_>>(), what);
    assert_alike(&stresses, &frames.iter().flat_map(|frame| frame.stresses.concat()).collect::<Vec<_>>(), what);
    forces
}

#[track_caller]
fn check_against_reactions(simulation: &mut Simulation, what: &str) {
    let on_bodies: DVec3 = simulation.bodies().map(|body| total_force(simulation, body)).sum();
    let reactions = simulation.reactions().unwrap();
    let of_colliders = reactions.iter().filter(|reaction| reaction.body.is_none());
    let on_colliders: DVec3 = of_colliders.map(|reaction| DVec3::from(reaction.force)).sum();
    assert!((on_bodies + on_colliders).length() < 1e-4 * on_bodies.length(), "{what}: {on_bodies} and {on_colliders}");
}

/// Runs a scene on the GPU into contact, and goes back there and to the start.
fn check_run(scene: &Scene, steps: usize, what: &str) {
    let mut simulation = start(scene, &gpu());
    check_buffers(&mut simulation, what);
    advance(&mut simulation, steps);
    let forces = check_buffers(&mut simulation, what);
    assert!(forces.iter().any(|&force| force != 0.0), "{what}: nothing touches");
    if !PUSHING_THROUGH_MAPS.contains(&what) {
        check_against_reactions(&mut simulation, what);
    }
    let state = simulation.save().unwrap();

    simulation.reset().unwrap();
    assert!(check_buffers(&mut simulation, what).iter().all(|&force| force == 0.0), "{what}");
    advance(&mut simulation, steps);
    assert_eq!(check_buffers(&mut simulation, what), forces, "{what}");

    advance(&mut simulation, 1);
    simulation.restore(&state).unwrap();
    let restored: Vec<f64> = check_buffers(&mut simulation, what).into_iter().map(f64::from).collect();
    assert_alike(&forces, &restored, what);
}

#[test]
fn a_stretched_bar_has_the_uniaxial_stress_of_its_law() {
    const YOUNG: f64 = 1e6;
    const STRETCH: f64 = 1.1;
    let turn = DVec3::new(10.0, 25.0, 40.0);
    let [x, y, z] = turn.to_array().map(f64::to_radians);
    let axis = DQuat::from_euler(EulerRot::XYZEx, x, y, z) * DVec3::X;
    for order in [1, 2] {
        let text = format!(
            "integrator = 'static'\ngravity = [0, 0, 0]\nsolver.tolerance = 1e-7
            [[body]]\nmesh = {{ shape = 'box', size = [1, 0.3, 0.3], cells = 60 }}\norder = {order}\nmethod = 'full'
            material = {{ law = 'stvk', young = {YOUNG}, poisson = 0 }}\nrotate = {:?}
            pin = [{{ box = [[-1, -1, -1], [-0.499, 1, 1]] }}, {{ box = [[0.499, -1, -1], [1, 1, 1]], movable = true }}]",
            turn.to_array()
        );
        let mut simulation = start(&scene(&text), &Backend::Cpu);
        let bar = simulation.bodies().next().unwrap();
        let end = simulation.anchor(bar, "pin 2").unwrap();
        simulation.move_anchor(end, supple::Pose::at(((STRETCH - 0.5) * axis).into())).unwrap();
        simulation.step().unwrap();

        // With no change of the section, σ = λ E (λ² − 1) / 2 along the axis.
        let tension = STRETCH * YOUNG * (STRETCH * STRETCH - 1.0) / 2.0;
        let expected = [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [0, 2]].map(|[i, j]| tension * axis[i] * axis[j]);
        let stresses = simulation.stresses(bar).unwrap();
        assert_eq!(stresses.len(), simulation.stage(1).bodies[0].mesh.cells().len());
        for stress in stresses {
            assert_alike(&stress.map(|component| component as f32), &expected, "the bar");
        }
        assert_near(simulation.frame(true).unwrap().bodies[0].von_mises[0], tension, 1e-3);
        assert!(simulation.stress_buffer(bar).is_err());
    }
}

#[test]
fn contact_bears_the_weight_that_a_force_does_not() {
    const LIFT: f64 = 100.0;
    let lifted = square(0.202, &format!("force = [{{ box = [[-1, -1], [1, 1]], force = [0, {LIFT}] }}]"));
    let text = format!("gravity = [0, -{GRAVITY}]\ncontact.model = 'barrier'\n{}{lifted}{FLOOR}", square(0.0, ""));
    let mut simulation = start(&scene(&text), &Backend::Cpu);
    advance(&mut simulation, 60);
    for (body, lift) in simulation.bodies().zip([0.0, LIFT]) {
        assert_near(total_force(&mut simulation, body).y, 40.0 * GRAVITY - lift, 0.01);
    }
    check_against_reactions(&mut simulation, "the stack");
}

#[test]
fn buffers_hold_the_forces_of_a_crowd() {
    for (method, mut scene) in small_scenes().filter(|(method, _)| soaks() || ["warp", "pca"].contains(method)) {
        scene.body[0].instances = Some(Instances::At(vec![vec![0.0, 0.0], vec![0.09, 0.01], vec![3.0, 0.0]]));
        check_run(&scene, 12, method);
    }
}

#[test]
fn buffers_hold_the_forces_of_a_corner_on_a_turning_body() {
    let body = square(0.0, "method = 'modal'\ntrain.size = 6\nrotate = 30\nangular_velocity = 2");
    let wedge = "[[collider]]\nshape = 'polygon'\nfriction = 0.5\npoints = [[0.01, -0.02], [-0.1, -0.3], [0.1, -0.3]]";
    check_run(&scene(&format!("{body}{wedge}")), 8, "the wedge");
}

#[test]
fn buffers_hold_the_forces_of_bodies_that_meet() {
    let pulled = square(0.202, "order = 2\nforce = [{ box = [[-1, -1], [1, 1]], force = [20, 0] }]");
    check_run(&scene(&format!("contact.model = 'barrier'\n{}{pulled}{FLOOR}", square(0.0, ""))), 3, "the stack");
}

#[test]
fn requests_give_the_values_at_their_place_in_the_encoder() {
    let backend = gpu();
    let gpu = backend.gpu().unwrap();
    let mut simulation = start(&small_scene("warp", 1), &backend);
    let body = simulation.bodies().next().unwrap();
    advance(&mut simulation, 12);
    let forces = simulation.contact_forces(body).unwrap();
    let stresses = simulation.stresses(body).unwrap();

    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    let requested_forces = simulation.request_contact_forces(&mut encoder, body).unwrap();
    let requested_stresses = simulation.request_stresses(&mut encoder, body).unwrap();
    simulation.record(&mut encoder).unwrap();
    gpu.queue().submit([encoder.finish()]);
    assert_eq!(simulation.take(requested_forces).unwrap(), forces);
    assert_eq!(simulation.take(requested_stresses).unwrap(), stresses);
}
