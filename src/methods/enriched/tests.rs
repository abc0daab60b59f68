use std::sync::OnceLock;

use glam::DVec3;

use super::METHOD;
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
train.size = 12";

/// The steps in which the ball slides at an even speed, and how far it goes in each.
const SLIDING: std::ops::Range<usize> = 20..44;
const SLIDING_STEP: f64 = 0.35 / 30.0;

fn trained() -> &'static (World, Archive) {
    static TRAINED: OnceLock<(World, Archive)> = OnceLock::new();
    TRAINED.get_or_init(|| {
        let scene = Scene::from_toml(SLIDE).unwrap();
        let world = World::new(&scene).unwrap();
        let trainer = METHOD.trainer.unwrap();
        let job = Job { world: world.clone(), interactions: &[], settings: &scene.body[0].train, progress: &|_| () };
        let samples =
            (0..(trainer.samples)(&job).unwrap()).map(|index| (trainer.sample)(&job, index).unwrap()).collect();
        (world, (trainer.fit)(&job, samples).unwrap().arrays)
    })
}

/// How a step has ended.
pub(super) struct Moment {
    pub(super) displacements: Vec<DVec3>,
    /// Elastic and kinetic.
    energy: f64,
    /// That of the collider on the body, and the work that it has done in the step.
    force: DVec3,
    work: f64,
}

pub(super) fn run(world: &World, mut stepper: Box<dyn Stepper>) -> Vec<Moment> {
    let body = &world.bodies[0];
    let mut recorder = Recorder::default();
    let step = |step: usize| {
        let controls = [step, step + 1].map(|step| world.controls(step as f64 * world.dt));
        stepper.step(&Inputs::new(world, 0, world.stages(step).0, controls.each_ref()), &mut recorder).unwrap();
        recorder.submit().unwrap();

        let displacements = stepper.displacements().unwrap();
        let [velocities, _] = stepper.rates().unwrap();
        let strain = |cell: &crate::world::Cell| cell.gradient(|v| displacements[v]);
        let elastic =
            body.cells.iter().map(|cell| cell.volume * laws::energy_and_stress(&cell.material, strain(cell), 2).0);
        let kinetic =
            velocities.iter().zip(&body.masses).map(|(velocity, mass)| 0.5 * mass * velocity.length_squared());
        let forces = stepper.point_forces().unwrap().into_iter().filter(|point| point.source == Source::Part(0));
        let force: DVec3 = forces.map(|point| point.force).sum();
        let work = force.dot(controls[1].colliders[0].position - controls[0].colliders[0].position);
        Moment { energy: elastic.chain(kinetic).sum(), displacements, force, work }
    };
    let moments = (0..world.steps).map(step).collect();
    let status = stepper.status().unwrap();
    assert_eq!((status.unconverged, status.strayed), (0, None));
    moments
}

pub(super) fn furthest_apart(a: &Moment, b: &Moment) -> f64 {
    a.displacements.iter().zip(&b.displacements).map(|(a, b)| a.distance(*b)).fold(0.0, f64::max)
}

#[test]
fn a_contact_that_begins_slides_and_ends_adds_no_energy_and_makes_no_jump() {
    let (world, archive) = trained();
    let [cpu, gpu] = [None, Some(harness::gpu())]
        .map(|gpu| run(world, (METHOD.start)(&Problem::new(world, 0), archive, gpu).unwrap()));
    for moments in [&cpu, &gpu] {
        let peak = moments.iter().map(|moment| moment.energy).fold(0.0, f64::max);
        let mut work = 0.0;
        for (step, [before, after]) in moments.windows(2).map(|pair| [&pair[0], &pair[1]]).enumerate() {
            work += after.work;
            assert!(after.energy < work + 0.2 * peak, "step {step}: {} from {work}", after.energy);
            if SLIDING.contains(&step) {
                assert!(furthest_apart(before, after) < SLIDING_STEP, "step {step}");
                assert!(after.force.distance(before.force) < 0.15 * before.force.length(), "step {step}");
            }
        }
        assert!(moments[59].energy < 0.05 * peak);
    }
    let apart = cpu.iter().zip(&gpu).map(|(cpu, gpu)| furthest_apart(cpu, gpu)).fold(0.0, f64::max);
    assert!(apart < 5e-4, "{apart}");
}
