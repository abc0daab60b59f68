//! Scenes around the user's, so that a model is not fitted to one run.

use std::sync::Arc;

use fastrand::Rng;
use glam::{DQuat, DVec3};

use super::{Job, spread};
use crate::solver::joint::surfaces_apart;
use crate::world::{AnchorKind, Rig, Sample, Track, World};

/// A free collider is moved aside by up to this share of its diagonal, or of the body's.
const FREE_ASIDE: f64 = 0.04;

/// Variation `index` of the job's scene. Every other one strays three times as far.
pub(crate) fn vary(job: &Job, index: usize) -> World {
    let mut dice =
        Dice { random: job.random(index as u64), dimension: job.world.dimension, reach: [0.35, 1.0][index % 2] };
    let mut world = job.source(index).clone();
    let (diagonal, duration) = (job.body().diagonal, world.steps as f64 * world.dt);
    let tumbles = job.body().is_floating() && !world.colliders.is_empty();

    if is_idle(&world) {
        world.gravity = 9.81 * dice.direction();
    }
    // What is loose would leave its colliders under a gravity that points elsewhere.
    world.gravity = dice.load(world.gravity, if job.body().is_held && world.free.is_empty() { 50.0 } else { 10.0 });
    for (field, track) in &mut world.fields {
        (field.constant, field.angular) = (dice.load(field.constant, 40.0), field.angular * dice.factor());
        dice.track(track);
    }

    let body = Arc::make_mut(&mut world.bodies[0]);
    let (speed, mut spin) = (dice.load(body.velocity.at(body.centre), 20.0), body.velocity.angular * dice.factor());
    if tumbles {
        spin += dice.axis() * dice.reach * dice.random.f64() * (9.81 / diagonal).sqrt();
    }
    (body.velocity.constant, body.velocity.angular) = (speed - spin.cross(body.centre), spin);
    if let Some(rig) = &mut body.rig {
        *rig = Arc::new(Rig::clone(rig).paced(dice.factor().sqrt()));
    }
    for anchor in &mut body.anchors {
        match &mut anchor.kind {
            AnchorKind::Force { force } => *force = dice.load(*force, 40.0),
            AnchorKind::Pin { movable: false } | AnchorKind::Roller { movable: false, .. } => continue,
            AnchorKind::Tie { .. } => continue,
            // Half of the runs keep the scene's sudden start.
            AnchorKind::Actuator { .. } if anchor.track.samples.len() == 1 && index % 2 == 1 => {
                dice.throb(&mut anchor.track, duration);
            }
            AnchorKind::Actuator { .. } => {}
            _ if anchor.parent.is_some() => {}
            _ if anchor.track.samples.len() == 1 => dice.wander(&mut anchor.track, 0.15 * diagonal, duration),
            _ => {}
        }
        dice.track(&mut anchor.track);
    }

    for i in 0..world.colliders.len() {
        dice.track(&mut world.colliders[i].track);
        // Only a collider that travels is moved aside, and only across its path, so that it presses no deeper.
        let (unmoved, track) = (world.colliders[i].track.clone(), &mut world.colliders[i].track);
        let path = track.pose(track.end().min(duration).max(world.dt)).position - track.pose(0.0).position;
        let path = track.samples.iter().map(|s| s.position - track.samples[0].position).fold(path, longer);
        let aside = (0.04 * diagonal * dice.reach * dice.direction()).reject_from(path);
        if aside.is_finite() {
            track.samples.iter_mut().for_each(|sample| sample.position += aside);
        }
        if world.check_start(&world.bodies[0], DVec3::ZERO).is_err() {
            world.colliders[i].track = unmoved;
        }
    }
    for free in 0..world.free.len() {
        vary_free_collider(&mut world, free, &mut dice);
    }
    world
}

/// Changes its mass and its speed, and moves it a little across gravity if it has room there.
fn vary_free_collider(world: &mut World, index: usize, dice: &mut Dice) {
    let free = &mut world.free[index];
    free.scale_mass(dice.factor());
    let velocity = free.body.velocity.at(free.body.centre);
    Arc::make_mut(&mut free.body).velocity.constant += dice.load(velocity, 10.0) - velocity;
    if !free.ties.is_empty() {
        return;
    }

    let unmoved = free.clone();
    let distance = FREE_ASIDE * dice.reach * free.body.diagonal.min(world.bodies[0].diagonal);
    free.shift(distance * dice.direction().reject_from_normalized(world.gravity.normalize_or_zero()));
    let is_clear =
        world.check_clear(&world.free[index].body, &world.controls(0.0).colliders, world.least_gap()).is_ok();
    if !is_clear || surfaces_apart(world).is_err() {
        world.free[index] = unmoved;
    }
}

pub(crate) fn random_direction(random: &mut Rng, dimension: usize) -> DVec3 {
    loop {
        let v = DVec3::from([0, 1, 2].map(|axis| if axis < dimension { spread(random) } else { 0.0 }));
        if (0.01..1.0).contains(&v.length_squared()) {
            return v.normalize();
        }
    }
}

fn longer(a: DVec3, b: DVec3) -> DVec3 {
    if a.length() >= b.length() { a } else { b }
}

/// Whether nothing in the scene would move the body, as when a program means to.
fn is_idle(world: &World) -> bool {
    let body = &world.bodies[0];
    let driven = body.rig.is_some() || body.anchors.iter().any(|anchor| !anchor.is_fixed());
    let moving = body.velocity.constant != DVec3::ZERO || body.velocity.angular != DVec3::ZERO;
    world.gravity == DVec3::ZERO && world.fields.is_empty() && world.colliders.is_empty() && !driven && !moving
}

struct Dice {
    random: Rng,
    dimension: usize,
    /// The share of the full range that draws cover.
    reach: f64,
}

impl Dice {
    fn direction(&mut self) -> DVec3 {
        random_direction(&mut self.random, self.dimension)
    }

    /// A unit vector to turn about.
    fn axis(&mut self) -> DVec3 {
        let direction = self.direction();
        if self.dimension == 2 { DVec3::Z * direction.x.signum() } else { direction }
    }

    /// From 0.7 to 1.4.
    fn factor(&mut self) -> f64 {
        (0.35 * self.reach.sqrt() * spread(&mut self.random)).exp()
    }

    /// `load` scaled, and tilted by up to `degrees`.
    fn load(&mut self, load: DVec3, degrees: f64) -> DVec3 {
        let axis = load.cross(self.direction()).normalize_or_zero();
        let angle = degrees.to_radians() * self.reach * (0.3 + 0.7 * self.random.f64());
        DQuat::from_scaled_axis(axis * angle) * load * self.factor()
    }

    /// Changes the pace, the extent and the heading of a track, but not where it begins.
    fn track(&mut self, track: &mut Track) {
        let (first, pace) = (track.samples[0], self.factor().sqrt());
        let extent = 1.0 + self.reach * (0.15 * spread(&mut self.random) - 0.03);
        let (veer, strength) = (DQuat::from_scaled_axis(0.15 * self.reach * self.axis()), self.factor());
        for sample in &mut track.samples {
            sample.time *= pace;
            sample.position = first.position + veer * (sample.position - first.position) * extent;
            sample.degrees = first.degrees + (sample.degrees - first.degrees) * extent;
            sample.strength *= strength;
        }
        track.velocity *= extent;
        track.angular_velocity *= self.factor();
    }

    /// Gives keys of strength to an actuator that a program will set.
    fn throb(&mut self, track: &mut Track, duration: f64) {
        let first = Sample { strength: 0.0, ..track.samples[0] };
        let key = |k: u32| Sample { time: duration * f64::from(k) / 4.0, strength: self.random.f64().sqrt(), ..first };
        track.samples = [first].into_iter().chain((1..=4).map(key)).collect();
    }

    /// Gives keys to something that a program will move.
    fn wander(&mut self, track: &mut Track, distance: f64, duration: f64) {
        let first = track.samples[0];
        track.samples.extend((1..=3).map(|k| Sample {
            time: duration * f64::from(k) / 3.0,
            position: first.position + distance * self.reach * self.direction(),
            degrees: first.degrees + 30.0 * self.reach * self.axis(),
            ..first
        }));
    }
}
