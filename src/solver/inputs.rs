//! What the host tells a solver for one step.

use glam::DVec3;

use super::{Cushion, RigStep, Scheme};
use crate::physics::Pose;
use crate::world::{Actuator, Anchor, Controls, Drive, Field, Solid, World};

/// The force `force + stiffness (target − u)` on a vertex with displacement `u`. The spring acts along the `axes` that are 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pull {
    pub(crate) vertex: usize,
    pub(crate) anchor: usize,
    pub(crate) stiffness: f64,
    pub(crate) axes: DVec3,
    pub(crate) target: DVec3,
    pub(crate) force: DVec3,
}

impl Pull {
    /// On a vertex with this `displacement`.
    pub(crate) fn force_at(&self, displacement: DVec3) -> DVec3 {
        self.force + self.stiffness * self.axes * (self.target - displacement)
    }
}

/// One step of one body.
///
/// An instance whose stiffness has a factor is solved with its balance of forces divided by that factor. So it shares the
/// elasticity of its body, and has less mass and smaller loads. The forces that its solver reports are that much too small.
#[derive(Clone, Debug)]
pub(crate) struct Inputs {
    pub(crate) scheme: Scheme,
    /// Taken at the positions where the step begins.
    pub(crate) field: Field,
    /// The world pose of each collider part before and after the step.
    pub(crate) parts: Vec<[Pose; 2]>,
    /// After the step: each collider's pose, and each pin's displacement and rotation.
    pub(crate) colliders: Vec<Pose>,
    pub(crate) pins: Vec<Pose>,
    /// By rising vertex.
    pub(crate) pulls: Vec<Pull>,
    /// Of each of the body's [actuators](Solid::actuators).
    pub(crate) drives: Vec<Drive>,
    /// The displacement after the step of each vertex of a movable pin, in the order of [`driven_vertices`].
    pub(crate) driven: Vec<DVec3>,
    /// Between the surface and the parts that are [cushioned](super::Problem::cushioned). On the GPU a kernel writes them.
    pub(crate) cushions: Vec<Cushion>,
    /// Of a character.
    pub(crate) bones: Option<RigStep>,
    /// On the friction of every part.
    pub(crate) friction_factor: f64,
    /// The velocity that the instance began with, as a function of position.
    pub(crate) first_velocity: Field,
}

impl Inputs {
    /// The step of body `index` that takes the controls from `before` to `after`.
    pub(crate) fn new(world: &World, index: usize, scheme: Scheme, [before, after]: [&Controls; 2]) -> Self {
        let body = &world.bodies[index];
        let anchors = body.anchors.iter().zip(&after.anchors[index]);
        let driven = anchors.filter(|(anchor, _)| anchor.is_movable_pin()).flat_map(|(pin, state)| {
            pin.vertices.iter().map(|&vertex| pin.displacement(state.pose, body.rest(vertex as usize)))
        });
        let poses = world.parts().map(|(i, part)| [before, after].map(|at| at.colliders[i].holding(part.pose)));
        let pins = body.anchors.iter().zip(&after.anchors[index]).filter(|(anchor, _)| anchor.is_pin());
        let pins = pins.map(|(pin, state)| Pose { position: state.pose.position - pin.centre, ..state.pose }).collect();

        // Rollers are as stiff as the material, and so are not divided.
        let stiffness_factor = after.stiffness_factor;
        let mut pulls = pulls(body, index, after);
        for pull in pulls.iter_mut().filter(|pull| !body.anchors.get(pull.anchor).is_some_and(Anchor::is_roller)) {
            pull.stiffness /= stiffness_factor;
            pull.force /= stiffness_factor;
        }
        let drive_of = |actuator: &Actuator| {
            let drive = actuator.drive(after.anchors[index][actuator.anchor].drive, stiffness_factor);
            actuator.divided(drive, stiffness_factor)
        };
        Self {
            scheme: Scheme { stiffness_factor, ..scheme },
            field: after.field.scaled(stiffness_factor.recip()),
            colliders: after.colliders.clone(),
            pins,
            parts: poses.collect(),
            pulls,
            drives: body.actuators().map(|(_, actuator)| drive_of(actuator)).collect(),
            driven: driven.collect(),
            cushions: Vec::new(),
            bones: body.rig.as_ref().map(|rig| RigStep::new(rig, scheme, after.clip_time)),
            friction_factor: after.friction_factor,
            first_velocity: after.first_velocity.unwrap_or(body.velocity),
        }
    }

    /// The same step of a body that has no anchors.
    pub(crate) fn without_anchors(&self) -> Self {
        Self { pins: Vec::new(), pulls: Vec::new(), drives: Vec::new(), driven: Vec::new(), ..self.clone() }
    }
}

/// Of the rollers, the springs, the forces and the drag of the world's body `index`, by rising vertex.
pub(crate) fn pulls(body: &Solid, index: usize, controls: &Controls) -> Vec<Pull> {
    let mut pulls = Vec::new();
    for (i, (anchor, state)) in body.anchors.iter().zip(&controls.anchors[index]).enumerate() {
        if state.stiffness > 0.0 || state.force != DVec3::ZERO {
            pulls.extend(anchor.sharers().map(|(vertex, share)| Pull {
                vertex: vertex as usize,
                anchor: i,
                stiffness: share * state.stiffness,
                axes: anchor.axes(),
                target: anchor.displacement(state.pose, body.rest(vertex as usize)),
                force: share * state.force,
            }));
        }
    }
    pulls.extend(controls.drags[index].map(|drag| Pull {
        vertex: drag.vertex as usize,
        anchor: body.anchors.len(),
        stiffness: drag.stiffness,
        axes: DVec3::ONE,
        target: drag.target - body.rest(drag.vertex as usize),
        force: DVec3::ZERO,
    }));
    pulls.sort_by_key(|pull| pull.vertex);
    pulls
}

/// The vertices of the body's movable pins, pin by pin.
pub(crate) fn driven_vertices(body: &Solid) -> impl Iterator<Item = usize> {
    body.anchors.iter().filter(|anchor| anchor.is_movable_pin()).flat_map(|pin| &pin.vertices).map(|&v| v as usize)
}

/// A static solve follows its keys in this many stages, so that a large turn is not cut short.
const STATIC_STAGES: usize = 20;

impl World {
    /// The scheme of step `step`, counted from zero, and the times at which its stages end.
    pub(crate) fn stages(&self, step: usize) -> (Scheme, Vec<f64>) {
        let scheme = self.scheme(step == 0);
        if scheme.dt > 0.0 {
            return (scheme, vec![(step + 1) as f64 * self.dt]);
        }
        let end = self.last_key();
        let stages = if step == 0 && end > 0.0 { STATIC_STAGES } else { 1 };
        (scheme, (1..=stages).map(|stage| end * stage as f64 / stages as f64).collect())
    }
}
