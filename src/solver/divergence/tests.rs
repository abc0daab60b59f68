//! The rule on both backends, with displacements that a test writes.

use glam::DVec3;
use rayon::prelude::*;

use super::{Guard, Occasion, Ruling};
use crate::gpu::{Buffers, Gpu, Recorder, harness};
use crate::solver::{Inputs, PointForce, Problem, Saved, Saving, Status, Stepper};
use crate::world::World;
use crate::{Result, Scene};

/// A body that is wherever a test puts it.
struct StandIn {
    displacements: Vec<DVec3>,
    buffers: Option<Buffers>,
}

impl Stepper for StandIn {
    fn save(&mut self, _: &mut Saving) -> Result<()> {
        Ok(())
    }
    fn restore(&mut self, _: &Saved) -> Result<()> {
        Ok(())
    }
    fn step(&mut self, _: &Inputs, _: &mut Recorder) -> Result<()> {
        Ok(())
    }
    fn status(&mut self) -> Result<Status> {
        Ok(Status::default())
    }
    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        Ok(self.displacements.clone())
    }
    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        Ok(Default::default())
    }
    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        Ok(Vec::new())
    }
    fn dofs(&self) -> usize {
        0
    }
    fn buffers(&mut self) -> Option<&mut Buffers> {
        self.buffers.as_mut()
    }
}

/// With vertices for several workgroups.
const SQUARE: &str = "[[body]]\nmesh = { shape = 'box', size = [1, 1], cells = 5000 }\n";
const PIN: &str = "pin = [{ box = [[-1, -1], [1, -0.49]] }]";

/// The ruling on a body that is `drop(step)` below its rest after each of so many `steps`.
fn ruling_on(gpu: Option<&Gpu>, scene: &str, steps: usize, drop: fn(f64) -> f64) -> Result<Ruling> {
    let world = World::new(&Scene::from_toml(scene)?)?;
    let vertices = world.bodies[0].masses.len();
    let mut buffers = gpu.map(|gpu| Buffers::new(gpu, 1));
    buffers.iter_mut().try_for_each(|buffers| buffers.zeroed::<glam::Vec4>("displacements", vertices))?;
    let mut guard = Guard::new(&world, 0, &Problem::new(&world, 0), buffers.as_mut())?;

    let controls = world.controls(0.0);
    let mut ruling = Ruling::default();
    for step in 1..=steps {
        guard.tallies().for_each(|tally| tally.add_step([&controls, &controls]));
        if !guard.is_due(step) {
            continue;
        }
        let displacement = DVec3::NEG_Y * drop(step as f64);
        let own_buffers = buffers.as_ref().map(|buffers| {
            buffers.write("displacements", &vec![displacement.as_vec3(); vertices]);
            let mut borrower = Buffers::new(buffers.gpu(), 1);
            borrower.borrow(super::RULING, buffers, super::RULING);
            borrower
        });
        let stand_in = StandIn { displacements: vec![displacement; vertices], buffers: own_buffers };
        let mut steppers: [Box<dyn Stepper>; 1] = [Box::new(stand_in)];
        let mut recorder = Recorder::default();
        guard.look(Occasion { step, is_regular: true, pool: None }, &mut steppers, &mut recorder)?;
        recorder.submit()?;
        ruling = guard.ruling(0, &mut *steppers[0])?;
    }
    Ok(ruling)
}

/// The step by which that body has diverged, or zero. Both backends must find the same.
fn step_of_divergence(scene: &str, steps: usize, drop: fn(f64) -> f64) -> u32 {
    let [on_cpu, on_gpu] = [None, Some(harness::gpu())].map(|gpu| ruling_on(gpu, scene, steps, drop).unwrap());
    assert_eq!(on_cpu.step, on_gpu.step);
    for (of_cpu, of_gpu) in [(on_cpu.found, on_gpu.found), (on_cpu.supplied, on_gpu.supplied)] {
        assert!(!on_cpu.has_diverged() || (of_cpu - of_gpu).abs() <= 1e-3 * of_cpu, "{on_cpu:?} and {on_gpu:?}");
    }
    on_cpu.step
}

#[test]
fn a_growing_motion_is_found_and_the_first_step_is_kept() {
    assert_eq!(step_of_divergence(SQUARE, 64, |step| 1e-6 * step.exp2()), 24);
}

#[test]
fn a_leap_whose_square_overflows_is_found() {
    assert_eq!(step_of_divergence(SQUARE, 8, |_| 1e25), 8);
}

#[test]
fn a_state_that_is_not_finite_is_left_to_its_own_error() {
    assert_eq!(step_of_divergence(SQUARE, 16, |_| f64::NAN), 0);
}

#[test]
fn a_long_rest_under_gravity_does_not_raise_the_limit() {
    assert_eq!(step_of_divergence(SQUARE, 4000, |step| if step < 4000.0 { 0.0 } else { 50.0 }), 4000);
}

#[test]
fn a_slow_drift_is_divergence_only_in_a_pinned_body() {
    let drift = |step| 0.1 * step;
    assert_eq!(step_of_divergence(&format!("gravity = [0, 0]\n{SQUARE}"), 2000, drift), 0);
    assert!((1400..1600).contains(&step_of_divergence(&format!("gravity = [0, 0]\n{SQUARE}{PIN}"), 2000, drift)));
}

#[test]
fn a_static_solve_diverges_by_its_stretch_alone() {
    let scene = format!("integrator = 'static'\n{SQUARE}{PIN}");
    assert_eq!(step_of_divergence(&scene, 1, |_| 20.0), 0);
    assert_eq!(step_of_divergence(&scene, 1, |_| 1e4), 1);
}
