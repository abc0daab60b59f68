//! Whole steps at the sizes where a loop could be cut short, and with the workgroups that hardware gets.

use std::sync::Arc;

use faer::Mat;
use glam::DVec3;

use crate::gpu::harness::gpu;
use crate::gpu::{Gpu, Recorder};
use crate::reduce::{Frame, fields};
use crate::scene::Scene;
use crate::solver::cpu::{CpuStepper, LinearMap, NodalMap};
use crate::solver::gpu::{MOST_COORDINATES, NodalStepper, SubspaceStepper};
use crate::solver::{Cubature, Inputs, Problem, Stepper, Subspace};
use crate::world::World;

/// A block that is thrown at a rough floor and a ball.
fn world(cells: usize, more: &str) -> World {
    let text = format!(
        r#"
        [[collider]]
        shape = "plane"
        position = [0, -0.105, 0]
        friction = 0.3
        [[collider]]
        shape = "sphere"
        radius = 0.2
        position = [0.405, 0, 0]
        [[body]]
        mesh = {{ shape = "box", size = [0.4, 0.2, 0.3], cells = {cells} }}
        material = {{ young = 1e5 }}
        damping = {{ mass = 0.2, stiffness = 0.002 }}
        velocity = [0.4, -0.4, 0]
        angular_velocity = [0.1, 0.3, 0.2]
        {more}
        "#
    );
    World::new(&Scene::from_toml(&text).unwrap()).unwrap()
}

const GRIP: &str = "pin = [{ box = [[-1, 0, -1], [-0.2, 1, 1]], keys = [{ time = 1, translate = [0.3, 0, 0], rotate = [40, 0, 0] }] }]";

/// `size` coordinates of smooth waves, and every `stride`th cell.
fn subspace(world: &World, size: usize, stride: usize) -> Arc<Subspace> {
    let (body, frame) = (&world.bodies[0], Frame::new(&world.bodies[0]).unwrap());
    let wave = |j: usize, v: usize| {
        let k = DVec3::new((j / 3 % 5 + 2) as f64, (j / 15 % 4) as f64, (j / 60) as f64);
        DVec3::AXES[j % 3] * (body.rest(v) * k * 8.0 + 1.0).map(f64::cos).element_product()
    };
    let waves: Mat<f64> = frame.remainder(fields(body, size - frame.size(), wave));
    let (basis, driven) = frame.complete(waves.as_ref());
    assert_eq!(basis.ncols(), size);
    let cells: Vec<u32> = (0..body.cells.len() as u32).step_by(stride).collect();
    let weights = vec![body.mesh.volume() / cells.len() as f64; cells.len()];
    Arc::new(Subspace::new(body, basis.as_ref(), driven, Cubature { cells, weights }))
}

fn assert_alike(world: &World, steps: usize, steppers: [&mut dyn Stepper; 2]) {
    let [cpu, gpu] = steppers.map(|stepper| {
        let mut recorder = Recorder::default();
        for step in 0..steps {
            let controls = [step, step + 1].map(|step| world.controls(step as f64 * world.dt));
            stepper.step(&Inputs::new(world, 0, world.stages(step).0, controls.each_ref()), &mut recorder).unwrap();
            recorder.submit().unwrap();
        }
        let status = stepper.status().unwrap();
        assert!(status.unconverged == 0 && status.overflow.is_none() && !status.non_finite, "{status:?}");
        let force = stepper.point_forces().unwrap().iter().map(|point| point.force).sum::<DVec3>();
        (stepper.displacements().unwrap(), stepper.rates().unwrap()[0].clone(), force)
    });
    let error = |a: &[DVec3], b: &[DVec3]| {
        let miss: f64 = a.iter().zip(b).map(|(a, b)| a.distance_squared(*b)).sum();
        (miss / a.iter().map(|a| a.length_squared()).sum::<f64>()).sqrt()
    };
    let errors = [error(&cpu.0, &gpu.0), error(&cpu.1, &gpu.1), error(&[cpu.2], &[gpu.2])];
    assert!(errors[0] < 2e-3 && errors[1] < 1e-2 && errors[2] < 0.1, "{errors:?}");
}

fn assert_subspace_alike(gpu: &Gpu, world: &World, subspace: &Arc<Subspace>, steps: usize) {
    let problem = Problem::new(world, 0);
    let mut cpu = CpuStepper::new(&problem, LinearMap::new(&problem.body, subspace), problem.reduced_budget(1e-3));
    assert_alike(
        world,
        steps,
        [&mut cpu, &mut SubspaceStepper::new(gpu, &problem, subspace, problem.reduced_budget(1e-3)).unwrap()],
    );
}

fn assert_nodal_alike(gpu: &Gpu, world: &World, steps: usize) {
    let problem = Problem::new(world, 0);
    let mut cpu = CpuStepper::new(&problem, NodalMap::new(&problem.body).unwrap(), problem.budget(1e-4));
    assert_alike(world, steps, [&mut cpu, &mut NodalStepper::new(gpu, &problem, problem.budget(1e-3)).unwrap()]);
}

fn wide() -> Gpu {
    let mut wide = gpu().clone();
    wide.wide = true;
    wide
}

#[test]
fn the_largest_subspace_matches_the_reference() {
    let world = world(4000, "");
    assert_subspace_alike(gpu(), &world, &subspace(&world, MOST_COORDINATES, 2), 3);
}

#[test]
fn the_largest_cubature_matches_the_reference_and_a_larger_one_is_refused() {
    let world = world(80_000, GRIP);
    assert_subspace_alike(gpu(), &world, &subspace(&world, 16, 2), 2);
    let problem = Problem::new(&world, 0);
    let refusal = SubspaceStepper::new(gpu(), &problem, &subspace(&world, 16, 1), problem.budget(1e-3)).err().unwrap();
    assert!(refusal.to_string().contains("train.cubature"), "{refusal}");
}

#[test]
fn a_large_mesh_matches_the_reference_in_full_order() {
    assert_nodal_alike(gpu(), &world(40_000, ""), 2);
}

#[test]
fn the_workgroups_for_hardware_match_the_reference() {
    let world = world(1500, GRIP);
    assert_subspace_alike(&wide(), &world, &subspace(&world, 34, 3), 8);
    assert_nodal_alike(&wide(), &world, 8);
}
