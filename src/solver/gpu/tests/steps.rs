//! Whole steps at the sizes where a loop could be cut short, and with the workgroups that hardware gets.

use std::sync::Arc;

use faer::Mat;
use glam::DVec3;

use crate::basis::fixed::{FixedBasis, FixedStepper, Subspace};
use crate::gpu::harness::gpu;
use crate::gpu::{Gpu, Recorder};
use crate::reduce::{Frame, diagonalized, fields};
use crate::scene::Scene;
use crate::solver::cpu::{CpuStepper, FullOrder};
use crate::solver::gpu::NodalStepper;
use crate::solver::gpu::affine::Shape;
use crate::solver::{Cubature, Inputs, MOST_INVERTED, MOST_UNKNOWNS, Problem, Stepper};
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
    // The waves along each axis must not be more than the mesh can tell apart.
    let (along, up, numbers) =
        if size > MOST_INVERTED { (9, 6, DVec3::new(8.0, 16.0, 11.0)) } else { (5, 4, DVec3::splat(8.0)) };
    let wave = |j: usize, v: usize| {
        let n = j / 3;
        let k = DVec3::new((n % along + 2) as f64, (n / along % up) as f64, (n / along / up) as f64);
        DVec3::AXES[j % 3] * (body.rest(v) * k * numbers + 1.0).map(f64::cos).element_product()
    };
    let waves: Mat<f64> = frame.remainder(fields(body, size - frame.size(), wave));
    let (basis, driven) = frame.complete(waves.as_ref());
    assert_eq!(basis.ncols(), size);
    let cells: Vec<u32> = (0..body.cells.len() as u32).step_by(stride).collect();
    let weights = vec![body.mesh.volume() / cells.len() as f64; cells.len()];
    let cubature = Cubature { cells, weights };
    let basis = diagonalized(body, &basis, driven, &cubature).unwrap();
    Arc::new(Subspace::new(body, basis.as_ref(), driven, cubature))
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

fn assert_subspace_alike(gpu: &Gpu, world: &World, subspace: &Arc<Subspace>, steps: usize, shape: Option<Shape>) {
    println!("{} coordinates in the shape {shape:?}", subspace.size());
    let problem = Problem::new(world, 0);
    let budget = problem.reduced_budget(1e-3);
    let mut cpu = CpuStepper::new(&problem, FixedBasis::new(&problem.body, subspace), budget).unwrap();
    assert_alike(world, steps, [&mut cpu, &mut FixedStepper::new(gpu, &problem, subspace, budget, shape).unwrap()]);
}

fn assert_nodal_alike(gpu: &Gpu, world: &World, steps: usize) {
    let problem = Problem::new(world, 0);
    let mut cpu = CpuStepper::new(&problem, FullOrder::new(&problem.body), problem.budget(1e-4)).unwrap();
    assert_alike(world, steps, [&mut cpu, &mut NodalStepper::new(gpu, &problem, problem.budget(1e-3)).unwrap()]);
}

fn wide() -> Gpu {
    let mut wide = gpu().clone();
    wide.wide = true;
    wide
}

#[test]
fn the_largest_hessian_that_is_inverted_matches_the_reference() {
    let world = world(4000, "");
    let subspace = subspace(&world, MOST_INVERTED, 2);
    for shape in [Shape::Small, Shape::Model] {
        assert_subspace_alike(gpu(), &world, &subspace, 3, Some(shape));
    }
}

#[test]
fn the_most_unknowns_match_the_reference() {
    let world = world(5000, "");
    assert_subspace_alike(gpu(), &world, &subspace(&world, MOST_UNKNOWNS, 8), 2, None);
}

#[test]
fn the_grid_takes_a_cubature_that_is_too_large_for_one_workgroup() {
    let world = world(80_000, GRIP);
    assert_subspace_alike(gpu(), &world, &subspace(&world, 16, 2), 2, Some(Shape::Small));

    let whole = subspace(&world, 16, 1);
    let problem = Problem::new(&world, 0);
    let refusal = FixedStepper::new(gpu(), &problem, &whole, problem.budget(1e-3), Some(Shape::Small)).err().unwrap();
    assert!(refusal.to_string().contains("train.cubature"), "{refusal}");
    assert_subspace_alike(gpu(), &world, &whole, 2, None);
}

#[test]
fn every_shape_matches_the_reference_while_a_pin_moves_and_while_the_body_is_loose() {
    for world in [GRIP, ""].map(|pins| world(1500, pins)) {
        let subspace = subspace(&world, 34, 3);
        for shape in [Shape::Small, Shape::Model, Shape::Krylov] {
            assert_subspace_alike(gpu(), &world, &subspace, 8, Some(shape));
        }
    }
}

#[test]
fn hardware_takes_a_whole_solve_in_one_dispatch() {
    let world = world(20_000, GRIP);
    let problem = Problem::new(&world, 0);
    let subspace = subspace(&world, 16, 4);
    let controls = world.controls(0.0);
    let [software, hardware] = [wide(), wide().without_loop_limit()].map(|gpu| {
        let mut stepper =
            FixedStepper::new(&gpu, &problem, &subspace, problem.budget(1e-3), Some(Shape::Small)).unwrap();
        let mut recorder = Recorder::default();
        stepper.step(&Inputs::new(&world, 0, world.stages(0).0, [&controls; 2]), &mut recorder).unwrap();
        recorder.submit().unwrap();
        recorder.counts.dispatches
    });
    // The others find the vertices and the faces that are near colliders, and place the vertices.
    assert!(hardware == 4 && (software > 4 || gpu().loop_limit() > 1 << 16), "{software} and {hardware}");
}

#[test]
fn a_large_mesh_matches_the_reference_in_full_order() {
    assert_nodal_alike(gpu(), &world(40_000, ""), 2);
}

#[test]
fn the_workgroups_for_hardware_match_the_reference() {
    let world = world(1500, GRIP);
    let subspace = subspace(&world, 34, 3);
    for shape in [Shape::Small, Shape::Model, Shape::Krylov] {
        assert_subspace_alike(&wide(), &world, &subspace, 8, Some(shape));
    }
    assert_nodal_alike(&wide(), &world, 8);
}
