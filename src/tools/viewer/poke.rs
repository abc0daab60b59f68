//! Plans a poke: where a ball, or the target of a shoved vertex, is in each of the next steps.

use std::collections::VecDeque;
use std::f64::consts::PI;

use glam::{DQuat, DVec3};

use super::camera::Camera;
use super::held::Held;
use crate::Pose;

/// How deep a ball presses: in its radii, and at most as a share of the bodies' reach.
const DEPTH_IN_RADII: f64 = 0.7;
const MOST_DEPTH: f64 = 0.15;
/// How far a shove moves its target, as a share of that reach.
const SHOVE: f64 = 0.25;
/// The gap that a ball keeps on its way, in its radii.
const CLEARANCE: f64 = 0.3;
/// The most that a ball goes round the bodies in one step.
const MOST_TURN: f64 = PI / 8.0;
const TRAVEL_STEPS: usize = 3;
const PRESS_STEPS: usize = 10;
const LEAVE_STEPS: usize = 4;

/// A sphere among the scene's colliders.
pub(super) struct Ball {
    pub(super) index: usize,
    pub(super) pose: Pose,
    pub(super) radius: f64,
}

/// What is held in each step that is still to come.
pub(super) struct Poke(VecDeque<Held>);

/// A sphere around all bodies.
struct Bounds {
    centre: DVec3,
    reach: f64,
}

impl Poke {
    /// At one vertex of one body, whose `positions` these are. In 3D it comes from the `camera`, and in 2D from outside.
    pub(super) fn new(
        positions: &[Vec<DVec3>],
        (body, vertex): (usize, usize),
        camera: &Camera,
        ball: Option<Ball>,
    ) -> Self {
        let aim = positions[body][vertex];
        let all = positions.concat();
        let bounds = Bounds::of(&all);
        let inward = if camera.is_flat { bounds.centre - aim } else { aim - camera.eye().as_dvec3() };
        let direction = inward.normalize_or(DVec3::NEG_Y);

        let Some(ball) = ball else {
            let mut way = vec![aim];
            go_straight(&mut way, aim + SHOVE * bounds.reach * direction, PRESS_STEPS);
            return Self(
                way.into_iter().map(|target| Held::Vertex { body, vertex, target }).chain([Held::Release]).collect(),
            );
        };
        let way = way_of_ball(&ball, &bounds, first_touch(&all, aim, direction, ball.radius), direction);
        let hold =
            |place: DVec3| Held::Collider(ball.index, Pose::at(place.into()).with_rotation(ball.pose.rotation()));
        Self(way.into_iter().skip(1).map(hold).collect())
    }

    pub(super) fn next(&mut self) -> Option<Held> {
        self.0.pop_front()
    }
}

impl Bounds {
    fn of(points: &[DVec3]) -> Self {
        let low = points.iter().copied().fold(DVec3::MAX, DVec3::min);
        let high = points.iter().copied().fold(DVec3::MIN, DVec3::max);
        let centre = low.midpoint(high);
        Self { centre, reach: points.iter().map(|point| point.distance(centre)).fold(0.0, f64::max) }
    }
}

/// The centre of a ball of this `radius` when it first touches one of the `points`, as it comes in `direction` at `aim`.
fn first_touch(points: &[DVec3], aim: DVec3, direction: DVec3, radius: f64) -> DVec3 {
    let travel_until = |point: &DVec3| {
        let along = (point - aim).dot(direction);
        let squared_aside = point.distance_squared(aim) - along * along;
        (squared_aside < radius * radius).then(|| along - (radius * radius - squared_aside).sqrt())
    };
    aim + points.iter().filter_map(travel_until).fold(-radius, f64::min) * direction
}

/// From where the ball is: out, round the bodies, in until it is `touching` and beyond, and back.
fn way_of_ball(ball: &Ball, bounds: &Bounds, touching: DVec3, direction: DVec3) -> Vec<DVec3> {
    // A step's chord dips inside the orbit, and must still be clear.
    let orbit = (bounds.reach + (1.0 + CLEARANCE) * ball.radius) / (MOST_TURN / 2.0).cos();
    let start = DVec3::from(ball.pose.position());

    // The gate is where the poke's line enters the orbit: `|offset − t direction| = orbit`, solved for `t > 0`.
    let offset = touching - bounds.centre;
    let along = offset.dot(direction);
    let gate = touching - (along + (along * along + orbit * orbit - offset.length_squared()).sqrt()) * direction;

    // Leave the bodies by the shortest way, and go round them.
    let mut way = vec![start];
    let outward = (start - bounds.centre).normalize_or(-direction);
    go_straight(&mut way, bounds.centre + orbit * outward, TRAVEL_STEPS);
    let to_gate = (gate - bounds.centre) / orbit;
    let angle = outward.angle_between(to_gate);
    let axis =
        outward.cross(to_gate).try_normalize().unwrap_or_else(|| DVec3::Z.reject_from(outward).normalize_or(DVec3::X));
    let turns = (angle / MOST_TURN).ceil() as usize;
    let turned = |turn: usize| DQuat::from_axis_angle(axis, angle * turn as f64 / turns as f64) * outward;
    let arc: Vec<DVec3> = (1..=turns).map(|turn| bounds.centre + orbit * turned(turn)).collect();
    way.extend(&arc);

    // Press, and go back round, so as not to hide the spot.
    let near = touching - CLEARANCE * ball.radius * direction;
    let depth = (DEPTH_IN_RADII * ball.radius).min(MOST_DEPTH * bounds.reach);
    go_straight(&mut way, near, TRAVEL_STEPS);
    go_straight(&mut way, touching + depth * direction, PRESS_STEPS);
    go_straight(&mut way, near, LEAVE_STEPS);
    go_straight(&mut way, gate, TRAVEL_STEPS);
    way.extend(arc.iter().rev().skip(1));
    way.push(bounds.centre + orbit * outward);
    way
}

/// Adds so many even `steps` from the end of the `way` to `goal`.
fn go_straight(way: &mut Vec<DVec3>, goal: DVec3, steps: usize) {
    let start = way.last().copied().unwrap_or(goal);
    way.extend((1..=steps).map(|step| start.lerp(goal, step as f64 / steps as f64)));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ball_on_the_far_side_goes_round_in_the_plane_and_touches_only_where_it_aims() {
        let ring: Vec<DVec3> =
            (0..360).map(|degree| DQuat::from_rotation_z(f64::from(degree).to_radians()) * DVec3::X).collect();
        let ball = Ball { index: 0, pose: Pose::at([-1.2, 0.0, 0.0]), radius: 0.2 };
        let touching = first_touch(&ring, DVec3::X, DVec3::NEG_X, ball.radius);
        assert!(touching.distance(1.2 * DVec3::X) < 1e-9);

        let way = way_of_ball(&ball, &Bounds::of(&ring), touching, DVec3::NEG_X);
        let halfway: Vec<DVec3> = way.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
        let is_pressing = |place: &&DVec3| place.length() < 1.2 - 1e-9;
        assert!(way.iter().all(|place| place.z.abs() < 1e-12));
        assert!(way.iter().chain(&halfway).filter(is_pressing).all(|place| place.x > 1.0 && place.y.abs() < 1e-9));
        let deepest = way.iter().map(|place| 1.2 - place.length()).fold(0.0, f64::max);
        assert!((deepest - DEPTH_IN_RADII * ball.radius).abs() < 1e-9);
        assert!(!is_pressing(&way.last().unwrap()));
    }
}
