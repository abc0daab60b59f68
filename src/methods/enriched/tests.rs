use std::sync::OnceLock;

use glam::DVec3;

use super::database::Database;
use super::{METHOD, gpu};
use crate::basis::moving::MovingStepper;
use crate::gpu::{Recorder, harness};
use crate::io::Archive;
use crate::physics::laws;
use crate::reduce::Job;
use crate::scene::Scene;
use crate::solver::{Inputs, Problem, Source, Stepper};
use crate::world::World;

/// A ball comes down on a slab, slides, and is snatched away.
const SLIDE: &str = "gravity = [0, 0]\nsteps = 60
[[collider]]\nshape = 'circle'\nradius = 0.1
keys = [{ time = 0, position = [-0.2, 0.26] }, { time = 0.15, position = [-0.2, 0.21] }, { time = 0.45, position = [0.15, 0.21] }, { time = 0.46, position = [0.15, 0.5] }]
[[body]]\nmesh = { shape = 'box', size = [0.9, 0.3], cells = 2400 }\nmaterial.young = 1e5\npin = [{ box = [[-1, -1], [1, -0.15]] }]
train = { size = 12, cubature = 700, spacing = 0.025 }";

fn trained() -> &'static (World, Archive) {
    static TRAINED: OnceLock<(World, Archive)> = OnceLock::new();
    TRAINED.get_or_init(|| {
        let scene = Scene::from_toml(SLIDE).unwrap();
        let (world, trainer) = (World::new(&scene).unwrap(), METHOD.trainer.unwrap());
        let job = Job {
            world: world.clone(),
            interactions: &[],
            settings: &scene.body[0].train,
            plan: Archive::default(),
            progress: &|_| (),
        };
        let samples =
            (0..(trainer.samples)(&job).unwrap()).map(|index| (trainer.sample)(&job, index).unwrap()).collect();
        (world, (trainer.fit)(&job, samples).unwrap().arrays)
    })
}

/// For each step the displacements, the energy, and the work that the collider did.
fn run(world: &World, mut stepper: Box<dyn Stepper>) -> Vec<(Vec<DVec3>, f64, f64)> {
    let (body, mut recorder) = (&world.bodies[0], Recorder::default());
    let step = |step: usize| {
        let controls = [step, step + 1].map(|step| world.controls(step as f64 * world.dt));
        stepper.step(&Inputs::new(world, 0, world.stages(step).0, controls.each_ref()), &mut recorder).unwrap();
        recorder.submit().unwrap();
        let (u, [velocities, _]) = (stepper.displacements().unwrap(), stepper.rates().unwrap());
        let elastic = body
            .cells
            .iter()
            .map(|cell| cell.volume * laws::energy_and_stress(&cell.material, cell.gradient(|v| u[v]), 2).0);
        let energy =
            elastic.chain(velocities.iter().zip(&body.masses).map(|(v, mass)| 0.5 * mass * v.length_squared())).sum();
        let forces = stepper.point_forces().unwrap().into_iter().filter(|point| point.source == Source::Part(0));
        (u, energy, forces.map(|point| point.force.dot(velocities[point.vertex]) * world.dt).sum())
    };
    let all = (0..world.steps).map(step).collect();
    let status = stepper.status().unwrap();
    assert_eq!((status.unconverged, status.strayed), (0, None));
    all
}

#[test]
fn a_contact_that_begins_slides_and_ends_adds_no_energy_and_makes_no_pop() {
    let (world, archive) = trained();
    let [cpu, gpu] = [None, Some(harness::gpu())]
        .map(|gpu| run(world, (METHOD.start)(&Problem::new(world, 0), archive, gpu).unwrap()));
    for steps in [&cpu, &gpu] {
        let peak = steps.iter().map(|step| step.1).fold(0.0, f64::max);
        for (n, pair) in steps.windows(2).enumerate() {
            let ((before, then, _), (after, now, work)) = (&pair[0], &pair[1]);
            assert!(
                now - then < work + 0.02 * peak && (n < 45 || now <= then),
                "step {n}: {then} to {now}, with {work}"
            );
            // While it slides, no vertex outruns the ball.
            assert!(n >= 44 || before.iter().zip(after).all(|(a, b)| a.distance(*b) < 0.012), "step {n}");
        }
        assert!(steps[59].1 < 0.05 * peak);
    }
    let apart =
        cpu.iter().zip(&gpu).flat_map(|(a, b)| a.0.iter().zip(&b.0)).map(|(a, b)| a.distance(*b)).fold(0.0, f64::max);
    assert!(apart < 5e-4, "{apart}");
}

#[test]
fn a_database_in_several_tables_gives_the_same_steps() {
    let (world, archive) = trained();
    let (problem, body) = (Problem::new(world, 0), &world.bodies[0]);
    let database = Database::load(body, archive).unwrap();
    let [whole, split] = [gpu::SHARD_BYTES, 3 * 48 * body.masses.len()].map(|bytes| {
        let (moving, budget) = (database.moving(&problem).unwrap(), problem.reduced_budget(1e-3));
        let enricher = gpu::GpuEnricher { problem: problem.clone(), database: database.clone(), shard_bytes: bytes };
        let stepper = MovingStepper::new(harness::gpu(), &problem, budget, &moving, enricher);
        run(world, Box::new(stepper.unwrap())).swap_remove(35).0
    });
    assert!(database.points.len() > 9 && whole.iter().zip(&split).all(|(a, b)| a.distance(*b) < 1e-4));
}

#[test]
fn fields_that_depend_on_each_other_do_not_break_the_solve() {
    let (world, archive) = trained();
    let mut database = Database::load(&world.bodies[0], archive).unwrap();
    let count = world.bodies[0].masses.len();
    database
        .local
        .chunks_mut(count * database.units.len() / database.points.len())
        .for_each(|fields| fields.copy_within(..count, count));
    for gpu in [None, Some(harness::gpu())] {
        let steps =
            run(world, (METHOD.start)(&Problem::new(world, 0), &database.store(&world.bodies[0]), gpu).unwrap());
        assert!((0.035..0.05).contains(&steps[30].0.iter().map(|u| u.length()).fold(0.0, f64::max)));
    }
}
