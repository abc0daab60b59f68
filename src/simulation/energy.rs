//! The energy of the bodies, and the work that was done on them.
//!
//! Both are found on the host when they are read, so a step pays nothing for them. Work is summed from read to read by
//! the trapezoid rule. That is exact over any number of steps in which no load changes and nothing is moved.

use glam::{DMat3, DVec3};
use rayon::prelude::*;
use serde::Serialize;

use super::{Moment, Reaction, Simulation, View};
use crate::Result;
use crate::physics::{Pose, laws};
use crate::solver::joint::FreeMotion;
use crate::solver::pulls;
use crate::world::{Anchor, AnchorKind, Cell, Controls, Field, Solid};

/// The bodies may hold so many times the energy that they were given before there is a warning.
const TOLERATED_GAIN: f64 = 1.1;

/// Of all bodies and free colliders, in J. `kinetic + elastic + potential − work` stays as it began, less what damping, friction and the
/// integrator have taken, and less what a contact holds while it is pressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Energy {
    /// Of their motion.
    pub kinetic: f64,
    /// Of their strain.
    pub elastic: f64,
    /// In gravity; zero where they began.
    pub potential: f64,
    /// Done on them by forces, springs, actuators, fields, and pins and colliders that move. It counts from the start, or from the
    /// first read after a restore. It is None once any of those has changed, or an actuator has been on, in a step that
    /// was not read; in a static scene with keys; with a character, since the work of bones is not counted; and once
    /// instances see colliders in different places.
    pub work: Option<f64>,
}

/// What the next read sums the work from.
pub(super) struct Ledger {
    last: Sample,
    work: Option<f64>,
    /// Whether `work` counts from the start that the scene gives.
    is_from_start: bool,
}

struct Sample {
    moment: Moment,
    /// Of each instance, and then of each free collider; none if they have not been read.
    displacements: Vec<Vec<DVec3>>,
    /// None if nothing can move, or if the step before was not read.
    reactions: Option<Vec<Reaction>>,
}

impl Ledger {
    pub(super) fn new(moment: &Moment) -> Self {
        let last = Sample { moment: moment.clone(), displacements: Vec::new(), reactions: None };
        let is_launched = moment.overrides.bodies.values().any(|instance| instance.makeup.first_velocity.is_some());
        Self { last, work: Some(0.0), is_from_start: moment.steps == 0 && !is_launched }
    }
}

impl Simulation {
    /// Needs all buffers.
    pub(super) fn find_energy(&mut self) -> Result<Energy> {
        let mut energy = Energy::default();
        let mut displacements = Vec::new();
        for (id, &(index, member)) in self.places.iter().enumerate() {
            let View { placement, stiffness_factor, time } = self.view(id);
            let gravity = placement.rotation.conjugate() * self.world.gravity;
            let body = &mut self.bodies[index];
            let moved = body.displacements(member)?;
            let velocities = body.velocities(member, placement)?;
            for (vertex, mass) in body.solid.masses.iter().enumerate() {
                energy.kinetic += 0.5 * mass * DVec3::from(velocities[vertex]).length_squared();
                energy.potential -= mass * body.solid.field_share(vertex) * gravity.dot(moved[vertex]);
            }
            energy.elastic += stiffness_factor * elastic_energy(&body.solid, &moved, &body.solid.posed_strains(time));
            displacements.push(moved);
        }
        for (free, motion) in self.world.free.iter().zip(self.free_motions()?) {
            energy.kinetic += motion.kinetic_energy(free);
            energy.potential -= free.body.mass * self.world.gravity.dot(motion.moved.position);
            displacements.push(free.body.mesh.vertices.iter().map(|&rest| motion.displacement(free, rest)).collect());
        }
        energy.work = self.work_until(displacements)?;
        Ok(energy)
    }

    /// For the one case in which an integrator has been seen to gain energy: `newmark`, if a stiff body turns by more
    /// than a radian in a step.
    pub(super) fn gain_warning(&self, energy: &Energy) -> Option<String> {
        let is_exact = self.bodies.iter().all(|body| body.method.is_exact_in(&body.problem));
        if !is_exact || !self.ledger.is_from_start || !self.world.scheme(false).damps_little() {
            return None;
        }
        let mut given = energy.work?.max(0.0) + (-energy.potential).max(0.0);
        for body in self.places.iter().map(|place| &self.world.bodies[place.0]) {
            let kinetic = |(vertex, mass): (usize, &f64)| 0.5 * mass * body.initial_velocity(vertex).length_squared();
            given += body.masses.iter().enumerate().map(kinetic).sum::<f64>();
        }
        given += self.world.free.iter().map(|free| FreeMotion::first(free).kinetic_energy(free)).sum::<f64>();
        let held = energy.kinetic + energy.elastic;
        let is_linear = self.world.bodies.iter().all(|body| body.is_linear);
        (!is_linear && given > 0.0 && held > TOLERATED_GAIN * given)
            .then(|| format!("`newmark` has gained energy: {held:.3e} J from {given:.3e} J; lower `dt`, or use `bdf2`"))
    }

    /// Adds the work since the last read, and returns the sum. The instances now have these `displacements`.
    fn work_until(&mut self, displacements: Vec<Vec<DVec3>>) -> Result<Option<f64>> {
        if self.world.has_characters() || self.now.has_private_colliders() {
            self.ledger.work = None;
            return Ok(None);
        }

        // A readback may be taken after a later one.
        let last = &mut self.ledger.last;
        let Some(steps) = self.now.steps.checked_sub(last.moment.steps) else { return Ok(None) };

        // The first read sums from rest, or after a restore only from itself.
        if last.displacements.is_empty() {
            if last.moment.steps > 0 {
                *last = Sample { moment: self.now.clone(), displacements, reactions: None };
                return Ok(self.ledger.work);
            }
            last.displacements = displacements.iter().map(|all| vec![DVec3::ZERO; all.len()]).collect();
        }

        // One trapezoid spans one change, and not several steps or the stages of a static one.
        let changes = self.now.changes.abs_diff(last.moment.changes);
        if changes > 1 || (changes == 1 && steps > 1) {
            self.ledger.work = None;
        }
        let Some(work) = self.ledger.work.filter(|_| steps > 0) else { return Ok(self.ledger.work) };

        // Who reads every step will need these reactions if anything moves in the next.
        let is_movable_pin = |anchor: &Anchor| (anchor.is_pin() || anchor.is_roller()) && anchor.can_move();
        let has_movable_pins = self.world.bodies.iter().any(|body| body.anchors.iter().any(is_movable_pin));
        let may_move = steps == 1 && (has_movable_pins || !self.world.colliders.is_empty());
        let reactions = may_move.then(|| self.find_reactions()).transpose()?;
        let sample = Sample { moment: self.now.clone(), displacements, reactions };
        let samples = [&self.ledger.last, &sample];
        self.ledger.work = Some(work + self.work_of_loads(samples) + self.work_of_pins_and_colliders(samples));
        self.ledger.last = sample;
        Ok(self.ledger.work)
    }

    /// Of forces, springs, drags, actuators, and the fields besides gravity.
    fn work_of_loads(&self, samples: [&Sample; 2]) -> f64 {
        let travel =
            |id: usize, vertex: usize| samples[1].displacements[id][vertex] - samples[0].displacements[id][vertex];
        let mut work = 0.0;
        for sample in samples {
            let work_of_field = |id: usize, solid: &Solid, field: Field, gravity: DVec3| {
                let on_vertex = |(vertex, moved): (usize, &DVec3)| {
                    let acceleration = field.at(solid.rest(vertex) + moved) - gravity;
                    solid.masses[vertex] * solid.field_share(vertex) * acceleration.dot(travel(id, vertex))
                };
                sample.displacements[id].iter().enumerate().map(on_vertex).sum::<f64>()
            };
            for (id, &place) in self.places.iter().enumerate() {
                let solid = &self.world.bodies[place.0];
                let controls = sample.moment.seen_by(&self.world, id, place);
                let gravity = self.view(id).placement.rotation.conjugate() * self.world.gravity;
                work += 0.5 * work_of_field(id, solid, controls.field, gravity);
                let loads =
                    point_loads(solid, place.0, &controls, &sample.displacements[id], sample.moment.steps_of(id) > 0);
                work += 0.5 * loads.into_iter().map(|(vertex, force)| force.dot(travel(id, vertex))).sum::<f64>();
            }
            for (id, free) in (self.places.len()..).zip(&self.world.free) {
                work += 0.5 * work_of_field(id, &free.body, sample.moment.controls.field, self.world.gravity);
            }
        }
        work
    }

    fn work_of_pins_and_colliders(&self, [before, after]: [&Sample; 2]) -> f64 {
        let Some(reactions) = &after.reactions else { return 0.0 };
        let moves = self.reaction_poses(&before.moment).into_iter().zip(self.reaction_poses(&after.moment));
        let work_at = |reactions: &[Reaction]| -> f64 {
            let work = |((from, to), reaction): ((Pose, Pose), &Reaction)| {
                let turn = to.rotation * from.rotation.inverse();
                let angle = if turn.w < 0.0 { -turn } else { turn }.to_scaled_axis();
                -DVec3::from(reaction.force).dot(to.position - from.position) - DVec3::from(reaction.torque).dot(angle)
            };
            moves.clone().zip(reactions).map(work).sum()
        };

        // Nothing is strained at the start. After steps that were not read, the present reactions must do.
        let earlier = before.reactions.as_deref().unwrap_or(if before.moment.steps == 0 { &[] } else { reactions });
        0.5 * (work_at(earlier) + work_at(reactions))
    }

    /// In the order of [`Simulation::reactions`]. The work of a spring is that of a load, and a free collider
    /// is no outside force, so they count as standing still.
    fn reaction_poses(&self, moment: &Moment) -> Vec<Pose> {
        let mut poses = moment.controls.colliders.clone();
        for (id, &place) in self.places.iter().enumerate() {
            let states = &moment.seen_by(&self.world, id, place).anchors[place.0];
            for (anchor, state) in self.world.bodies[place.0].anchors.iter().zip(states) {
                match anchor.kind {
                    AnchorKind::Pin { .. } | AnchorKind::Roller { .. } => {
                        poses.push(self.view(id).placement.holding(state.pose))
                    }
                    _ if anchor.has_reaction() => poses.push(Pose::at([0.0; 3])),
                    _ => {}
                }
            }
        }
        poses
    }
}

/// The forces of the anchors of the world's body `index` on its vertices, which have these `displacements`.
///
/// Rollers count as pins. Until it `has_begun`, a shortened cable has none. Its stiffness would give a force that the body never feels.
fn point_loads(
    body: &Solid,
    index: usize,
    controls: &Controls,
    displacements: &[DVec3],
    has_begun: bool,
) -> Vec<(usize, DVec3)> {
    let acting = pulls(body, index, controls).into_iter().filter(|pull| pull.axes == DVec3::ONE);
    let mut loads: Vec<_> = acting.map(|pull| (pull.vertex, pull.force_at(displacements[pull.vertex]))).collect();
    for (anchor, actuator) in body.actuators().filter(|(_, actuator)| has_begun || !actuator.is_shortened()) {
        let drive = actuator.drive(controls.anchors[index][actuator.anchor].drive, controls.stiffness_factor);
        let exertion = actuator.exertion(drive, &anchor.gather(displacements));
        let forces = exertion.unit_forces.iter().map(|force| exertion.intensity * force);
        loads.extend(anchor.vertices.iter().map(|&vertex| vertex as usize).zip(forces));
    }
    loads
}

/// See [`Solid::posed_strains`].
fn elastic_energy(body: &Solid, displacements: &[DVec3], posed_strains: &[DMat3]) -> f64 {
    /// Cells are summed in runs of so many, so that the sum does not depend on the threads.
    const RUN: usize = 2048;
    let of_cell = |(index, cell): (usize, &Cell)| {
        let posed = posed_strains.get(index).copied().unwrap_or(DMat3::ZERO);
        let density = |gradient: DMat3| laws::energy_and_stress(&cell.material, gradient, body.dimension()).0;
        cell.volume * density(cell.gradient(|vertex| displacements[vertex]) - posed)
    };
    let sums: Vec<f64> = body
        .cells
        .par_chunks(RUN)
        .enumerate()
        .map(|(run, cells)| (RUN * run..).zip(cells).map(of_cell).sum())
        .collect();
    sums.into_iter().sum()
}
