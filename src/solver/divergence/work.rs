//! A generous bound on the work put into a body, from the controls alone.
//!
//! Each part is a speed, since speeds add: a load `f` raises `√(2E / M)` by at most `√(Σ f² / (m M))` a second.

use std::sync::Arc;

use glam::DVec3;

use super::rule::LookInputs;
use crate::physics::Pose;
use crate::scene::ContactModel;
use crate::solver::Problem;
use crate::world::{Actuator, Anchor, AnchorState, Controls, Part, Solid, World};

/// The steps from one regular look to the next.
pub(super) const INTERVAL: usize = 8;
/// Moving this share of the diagonal between two looks is free, for what rounding, contact and a model's error do.
const FREE_MOTION: f64 = 0.1;
/// A pinned body may be this many diagonals from rest with next to no strain, as a long coil that unwinds is.
const SLACK_DIAGONALS: f64 = 100.0;
/// A bat sends a ball off at up to twice its own speed.
const REBOUND: f64 = 2.0;
/// The tip of a slender finger moves so many times as far as its cable is drawn in.
const CABLE_LEVER: f64 = 20.0;

/// What has been done to one instance. It is part of a saved state.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Work {
    /// In m/s: from the start's motion, from fields and forces, and from moving the targets of springs.
    impulse: f64,
    /// In m/s: the most that springs could give by pulling the body from rest to their targets.
    spring_speed: f64,
    /// In m/s: that of the fastest collider or pin.
    driver_speed: f64,
    /// In m: the paths of all colliders and pins together.
    driver_path: f64,
    /// In m: the furthest that a pin has been from rest.
    pin_reach: f64,
    /// In rad/s: the integral of the field's angular acceleration.
    swirl: f64,
    /// In m/s²: see [`LookInputs::steady_load`].
    steady_load: f64,
    /// In 1/s: the most that springs and turning colliders have swept since the last regular look.
    recent_sweep: f64,
}

impl Work {
    pub(super) fn forget_recent_sweep(&mut self) {
        self.recent_sweep = 0.0;
    }

    pub(super) fn steady_load(&self) -> f64 {
        self.steady_load
    }
}

/// What of a body and its scene turns controls into work.
pub(super) struct Scales {
    pub(super) body: Arc<Solid>,
    /// Among the scene's bodies.
    index: usize,
    /// One over the step; zero in a static scene.
    step_rate: f64,
    /// The part of the field whose work goes by the body's own fall. Bodies that meet have none, since one falls on another.
    own_gravity: DVec3,
    /// Of a wave as long as the body, in rad/s.
    frequency: f64,
    /// That of a plate with the body's volume and diagonal. A collider that goes so far may have squeezed it flat.
    thickness: f64,
    /// The speed at which the body springs back from that.
    recoil: f64,
    /// For each anchor, the acceleration that a newton on it counts as, or a unit of an actuator's intensity.
    force_weights: Vec<f64>,
    /// The root of the free colliders' mass over the body's. A speed of theirs counts as so many times that of the body.
    free_weight: f64,
}

impl Scales {
    pub(super) fn new(world: &World, index: usize, problem: &Problem) -> Self {
        let body = problem.body.clone();
        let frequency = body.frequency_scale().sqrt();
        let force_weight = |anchor: &Anchor| {
            let of_actuator =
                |actuator: &Actuator| actuator.forces_at_rest().iter().map(|force| force.length()).collect();
            let loads: Vec<f64> = anchor.actuator.as_deref().map_or_else(|| anchor.shares.clone(), of_actuator);
            let squares =
                anchor.vertices.iter().zip(loads).map(|(&vertex, load)| load * load / body.masses[vertex as usize]);
            (squares.sum::<f64>() / body.mass).sqrt()
        };
        let has_neighbours = problem.is_joined && world.bodies.len() + world.free.len() > 1;
        Self {
            index,
            step_rate: if problem.is_static { 0.0 } else { world.dt.recip() },
            own_gravity: if has_neighbours { DVec3::ZERO } else { world.gravity },
            frequency,
            thickness: body.mesh.volume() / body.diagonal.powi(body.dimension() as i32 - 1),
            recoil: frequency * body.diagonal * body.incompressibility().sqrt(),
            force_weights: body.anchors.iter().map(force_weight).collect(),
            free_weight: (world.free.iter().map(|free| free.body.mass).sum::<f64>() / body.mass).sqrt(),
            body,
        }
    }

    pub(super) fn is_static(&self) -> bool {
        self.step_rate == 0.0
    }

    /// What every instance begins with: its velocity, and the jolt of a pin that starts away from rest or of a
    /// penalty that pushes it out of a collider.
    pub(super) fn first_work(&self, world: &World, problem: &Problem) -> Work {
        let body = &self.body;
        let controls = world.controls(0.0);
        let mut work = Work { impulse: self.mean_speed(|vertex| body.initial_velocity(vertex)), ..Work::default() };

        for (anchor, state) in body.anchors.iter().zip(&controls.anchors[self.index]) {
            if is_driven(anchor) {
                self.drive(&mut work, path([Pose::at(anchor.centre.into()), state.pose], body.diagonal));
            }
        }
        for free in &world.free {
            let speed = free.body.velocity.at(free.body.centre).length()
                + free.body.velocity.angular.length() * free.body.diagonal;
            work.impulse += speed * (free.body.mass / body.mass).sqrt();
        }

        if problem.model == ContactModel::Penalty {
            let seen_at = |&offset: &DVec3| controls.clone().seen_from(Pose::at(offset.into()));
            let mut offsets = world.offsets[self.index].clone();
            offsets.dedup();
            let depths = offsets.iter().map(|offset| self.depth(world, &seen_at(offset)));
            self.drive(&mut work, depths.fold(0.0, f64::max));
        }
        work
    }

    /// Adds what an instance has from a start of its own, at which it is under these `controls`.
    pub(super) fn add_start(&self, work: &mut Work, world: &World, controls: &Controls) {
        if let Some(motion) = controls.first_velocity {
            work.impulse += self.mean_speed(|vertex| self.body.velocity_in(motion, vertex));
        }
        if world.contact.model == Some(ContactModel::Penalty) {
            self.drive(work, self.depth(world, controls));
        }
    }

    /// The sum over the parts of how deep the body at rest is in each.
    fn depth(&self, world: &World, controls: &Controls) -> f64 {
        let depth_in = |(collider, part): (usize, &Part)| {
            let pose = controls.colliders[collider].holding(part.pose);
            let points = self.body.touchable.iter().map(|&vertex| pose.to_local(self.body.rest(vertex as usize)));
            points.map(|point| -part.shape.distance(point).0).fold(0.0, f64::max)
        };
        world.parts().map(depth_in).sum()
    }

    /// For a body with these `velocities`, which may have been squeezed flat since it had its `first` work.
    pub(super) fn presumed_work(&self, first: Work, velocities: &[DVec3]) -> Work {
        let impulse = first.impulse + self.mean_speed(|vertex| velocities[vertex]);
        Work { impulse, driver_path: self.body.diagonal.max(self.thickness), ..first }
    }

    /// Adds a step that takes the controls from the first to the second.
    pub(super) fn add_step(&self, work: &mut Work, controls: [&Controls; 2]) {
        let turn_rate = self.add_drivers(work, controls);
        let spring_frequency = self.add_springs(work, controls);
        self.add_loads(work, controls[1]);

        // A stiffer instance springs back faster.
        let extra_recoil = (controls[1].stiffness_factor.sqrt() - 1.0) * self.squeeze(work);
        work.spring_speed = work.spring_speed.max(extra_recoil);
        work.recent_sweep = work.recent_sweep.max(REBOUND * turn_rate + spring_frequency);
    }

    /// All of the work but that which goes by where the body has been.
    pub(super) fn speed_of(&self, work: &Work) -> f64 {
        let diagonal = self.body.diagonal;
        // What is stored in contact goes by the step rather than by the material.
        let contact = self.look_rate() * (FREE_MOTION * diagonal + work.driver_path.min(diagonal));
        // A body may fall and bounce between two looks.
        let unseen_fall = if self.is_static() { 0.0 } else { work.steady_load / self.look_rate() };
        work.impulse + work.spring_speed + REBOUND * work.driver_speed + self.squeeze(work) + contact + unseen_fall
    }

    /// The speed at which the body may spring back from what colliders and pins have done.
    fn squeeze(&self, work: &Work) -> f64 {
        self.recoil * (work.driver_path / self.thickness).min(1.0)
    }

    /// A look at a body that has had this `work` and no other.
    pub(super) fn look(&self, work: &Work) -> LookInputs {
        // Pins keep a body near them, so only a loose one can be swept from afar.
        let is_held = self.body.is_held;
        LookInputs {
            look_rate: self.look_rate() as f32,
            frequency: if is_held { self.frequency as f32 } else { 0.0 },
            slack: (SLACK_DIAGONALS * self.body.diagonal + work.pin_reach) as f32,
            supplied: self.speed_of(work) as f32,
            steady_load: work.steady_load as f32,
            sweep_rate: if is_held { 0.0 } else { (work.recent_sweep + work.swirl) as f32 },
            ..LookInputs::default()
        }
    }

    /// Adds what colliders, pins and bones do, and returns how fast the colliders turn.
    fn add_drivers(&self, work: &mut Work, [before, after]: [&Controls; 2]) -> f64 {
        let body = &self.body;
        let mut largest_turn = 0.0;
        for (&from, &to) in before.colliders.iter().zip(&after.colliders).filter(|(from, to)| from != to) {
            let arm = to.position.distance(body.centre) + body.diagonal + work.pin_reach;
            self.drive(work, path([from, to], arm));
            largest_turn = turn([from, to]).max(largest_turn);
        }

        for (i, pin) in body.anchors.iter().enumerate().filter(|(_, anchor)| is_driven(anchor)) {
            let poses = [before, after].map(|controls| controls.anchors[self.index][i].pose);
            self.drive(work, path(poses, body.diagonal));
            work.pin_reach = work.pin_reach.max(poses[1].position.distance(pin.centre));
        }

        // A cable that is drawn in moves the body by many times that length.
        for (_, cable) in body.actuators().filter(|(_, actuator)| actuator.is_shortened()) {
            let [from, to] = [before, after].map(|controls| controls.anchors[self.index][cable.anchor].drive);
            self.drive(work, if work.driver_path == 0.0 { to.abs() } else { (to - from).abs() } * CABLE_LEVER);
        }

        if let Some(rig) = &body.rig {
            let pose = rig.pose(after.clip_time);
            self.drive(work, rig.reach(&pose.minus(&rig.pose(before.clip_time))));
            work.pin_reach = work.pin_reach.max(rig.reach(&pose));
        }
        largest_turn * self.step_rate
    }

    /// Adds what springs and the drag do, and returns the sum of the frequencies at which they would swing the body.
    fn add_springs(&self, work: &mut Work, [before, after]: [&Controls; 2]) -> f64 {
        let body = &self.body;
        let mut frequencies = 0.0;
        let mut speeds = 0.0;
        let mut add_spring = |stiffness: f64, target_from_rest: f64, target_path: f64| {
            // However stiff it is, it takes a step to bring the body to its target.
            let fastest = if self.is_static() { f64::INFINITY } else { REBOUND * self.step_rate };
            let frequency = (stiffness / body.mass).sqrt().min(fastest);
            frequencies += frequency;
            speeds += frequency * (target_from_rest + body.diagonal + work.pin_reach);
            work.impulse += frequency * target_path;
        };

        let states = before.anchors[self.index].iter().zip(&after.anchors[self.index]);
        for (anchor, (from, to)) in
            body.anchors.iter().zip(states).filter(|(anchor, (_, to))| to.stiffness > 0.0 && !anchor.is_roller())
        {
            let target_path = path([from.pose, to.pose], body.diagonal);
            add_spring(to.stiffness, to.pose.position.distance(anchor.centre), target_path);
        }
        if let Some(drag) = after.drags[self.index] {
            let target_path = before.drags[self.index].map_or(0.0, |last| last.target.distance(drag.target));
            add_spring(drag.stiffness, drag.target.distance(body.rest(drag.vertex as usize)), target_path);
        }

        work.spring_speed = work.spring_speed.max(speeds);
        frequencies
    }

    /// Adds what fields and forces do.
    fn add_loads(&self, work: &mut Work, controls: &Controls) {
        let body = &self.body;
        let angular = controls.field.angular.length();
        let at_centre = controls.field.at(body.centre) - self.own_gravity;
        let states = controls.anchors[self.index].iter().zip(&self.force_weights);
        let load = |((state, weight), anchor): ((&AnchorState, &f64), &Anchor)| {
            let is_shortened = anchor.actuator.as_deref().is_some_and(Actuator::is_shortened);
            weight * (state.force.length() + if is_shortened { 0.0 } else { state.drive.abs() })
        };
        let forces: f64 = states.zip(&body.anchors).map(load).sum();
        let of_field = at_centre.length() + angular * (body.diagonal + work.pin_reach);
        let acceleration = (1.0 + self.free_weight) * of_field + forces;

        work.steady_load = self.own_gravity.length();
        if self.is_static() {
            work.steady_load += acceleration;
        } else {
            work.impulse += acceleration / self.step_rate;
            work.swirl += angular / self.step_rate;
        }
    }

    /// Adds a collider or pin that goes a `distance` in one step.
    fn drive(&self, work: &mut Work, distance: f64) {
        work.driver_path += distance;
        work.driver_speed = work.driver_speed.max(distance * self.step_rate);
    }

    fn look_rate(&self) -> f64 {
        self.step_rate / INTERVAL as f64
    }

    /// The root of the mean square of a velocity at each vertex, by mass.
    fn mean_speed(&self, velocity: impl Fn(usize) -> DVec3) -> f64 {
        let masses = self.body.masses.iter().enumerate();
        let squares: f64 = masses.map(|(vertex, mass)| mass * velocity(vertex).length_squared()).sum();
        (squares / self.body.mass).sqrt()
    }
}

/// Whether it is a pin or a roller that can move.
fn is_driven(anchor: &Anchor) -> bool {
    anchor.can_move() && (anchor.is_pin() || anchor.is_roller())
}

/// The furthest that a point within `arm` of a rigid thing's position goes between two `poses`.
fn path(poses: [Pose; 2], arm: f64) -> f64 {
    poses[0].position.distance(poses[1].position) + arm * turn(poses)
}

/// The chord of the angle between two poses.
fn turn([from, to]: [Pose; 2]) -> f64 {
    2.0 * (to.rotation * from.rotation.conjugate()).xyz().length()
}
