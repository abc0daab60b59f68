//! The force and torque that the bodies put on each collider, pin and spring.
//!
//! A pin's comes by virtual work: the full-order residual is summed with weights that are 1 on that pin, 0 on the
//! others, and smooth between. In full order any weights would do. A reduced body is in balance only on average, and
//! smooth weights see that average. A roller has the force of its springs, and what such weights find left over.

use glam::DVec3;
use serde::Serialize;

use super::body::RollerShift;
use super::control::known;
use super::readback::{Need, Readback};
use super::{AnchorId, Body, BodyId, ColliderId, Simulation, View};
use crate::physics::{damping, laws};
use crate::reduce::{Elasticity, elastic_gradient, fields, vectors};
use crate::solver::joint::Forces;
use crate::solver::{PointForce, Scheme, Source, StepEnd};
use crate::world::{AnchorKind, Cell, Controls};
use crate::{Error, Result};

/// What the bodies and the free colliders do to one collider, pin or spring, at the end of the last step. A free
/// collider has all that touches it or is tied to it.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reaction {
    /// That of the collider, pin or spring.
    pub name: String,
    /// The body that a pin or spring belongs to.
    pub body: Option<String>,
    /// In N.
    pub force: [f64; 3],
    /// About its position, in N m.
    pub torque: [f64; 3],
}

/// How an instance's last step ended, as its solver has it.
struct Ending {
    displacements: Vec<DVec3>,
    forces: Vec<PointForce>,
    controls: Controls,
    scheme: Scheme,
}

impl Ending {
    fn step_end(&self) -> StepEnd<'_> {
        let Self { displacements, forces, controls, scheme } = self;
        StepEnd { displacements, forces, field: controls.field, scheme: *scheme }
    }
}

impl Reaction {
    fn named(name: &str, body: Option<&str>) -> Self {
        Self { name: name.into(), body: body.map(String::from), ..Self::default() }
    }

    fn add(&mut self, arm: DVec3, force: DVec3) {
        self.force = (DVec3::from(self.force) + force).into();
        self.torque = (DVec3::from(self.torque) + arm.cross(force)).into();
    }

    fn add_both(&mut self, force: DVec3, torque: DVec3) {
        self.force = (DVec3::from(self.force) + force).into();
        self.torque = (DVec3::from(self.torque) + torque).into();
    }

    /// As a program reads what the solver of an instance has found.
    fn seen_in(self, view: View) -> Self {
        Self { force: view.force(self.force.into()).into(), torque: view.force(self.torque.into()).into(), ..self }
    }
}

impl Simulation {
    /// One for each collider, then one for each pin and spring of each body.
    pub fn reactions(&mut self) -> Result<Vec<Reaction>> {
        self.read_at_once(Need::All, Self::find_reactions)
    }

    /// Records a copy of what [`Simulation::reactions`] reads.
    pub fn request_reactions(&mut self, encoder: &mut wgpu::CommandEncoder) -> Result<Readback<Vec<Reaction>>> {
        self.request(encoder, Need::All, Box::new(Self::find_reactions))
    }

    /// What each of some instances does to a `collider`, where [`Simulation::reactions`] has the sum of all.
    pub fn collider_reactions(&mut self, collider: ColliderId, instances: &[BodyId]) -> Result<Vec<Reaction>> {
        known(&self.world.colliders, collider.0)?;
        instances.iter().try_for_each(|&instance| self.check_apart(instance, "a collider's reaction"))?;
        let instances = instances.to_vec();
        self.read_instances(instances.clone(), move |simulation| {
            let reaction = |BodyId(id)| {
                let ending = simulation.ending(id, &[])?;
                let (index, member) = simulation.places[id];
                let body = Some(simulation.world.name(index, member));
                Ok(Reaction { body, ..simulation.on_colliders(id, &ending)?.swap_remove(collider.0) })
            };
            instances.into_iter().map(reaction).collect()
        })
    }

    /// Those of some pins and springs. Each takes a pass over its body's cells on the host.
    pub fn anchor_reactions(&mut self, anchors: &[AnchorId]) -> Result<Vec<Reaction>> {
        for &anchor in anchors {
            let anchor = self.anchor_of(anchor)?;
            if !anchor.has_reaction() {
                return Err(Error::input(format!("{} has no reaction; only a pin or a spring has", anchor.name)));
            }
        }
        let instances = anchors.iter().map(|anchor| anchor.0);
        let anchors = anchors.to_vec();
        self.read_instances(instances, move |simulation| {
            let of_joint = simulation.add_joint_reactions(&mut simulation.no_reactions())?;
            let reaction = |AnchorId(BodyId(id), anchor)| {
                let ending = simulation.ending(id, &of_joint[simulation.places[id].0])?;
                Ok(simulation.on_anchors(id, &ending)?.swap_remove(anchor))
            };
            anchors.into_iter().map(reaction).collect()
        })
    }

    pub(super) fn find_reactions(&mut self) -> Result<Vec<Reaction>> {
        let mut all = self.no_reactions();
        let of_joint = self.add_joint_reactions(&mut all)?;
        for id in 0..self.places.len() {
            let (index, _) = self.places[id];
            let ending = self.ending(id, &of_joint[index])?;
            for (sum, share) in all.iter_mut().zip(self.on_colliders(id, &ending)?) {
                sum.add_both(share.force.into(), share.torque.into());
            }
            let on_anchors = self.on_anchors(id, &ending)?.into_iter().zip(&self.world.bodies[index].anchors);
            all.extend(on_anchors.filter(|(_, anchor)| anchor.has_reaction()).map(|(reaction, _)| reaction));
        }
        Ok(all)
    }

    /// One for each collider.
    fn no_reactions(&self) -> Vec<Reaction> {
        self.world.colliders.iter().map(|collider| Reaction::named(&collider.name, None)).collect()
    }

    /// Adds to the reactions of the `colliders` what the joint solver has on them. Returns its forces on each body.
    fn add_joint_reactions(&mut self, colliders: &mut [Reaction]) -> Result<Vec<Vec<PointForce>>> {
        let mut on_bodies = vec![Vec::new(); self.bodies.len()];
        let poses = self.collider_poses()?;
        let owners: Vec<usize> = self.world.parts().map(|(collider, _)| collider).collect();
        let Some((joint, surfaces)) = &mut self.joint else { return Ok(on_bodies) };
        let Forces { meetings, others } = joint.forces()?;
        for (index, piece) in surfaces.pieces.iter().enumerate() {
            let from_surfaces = piece.vertices.clone().map(|vertex| PointForce {
                vertex,
                source: Source::Surface,
                force: meetings[vertex],
            });
            let forces =
                others.iter().copied().filter(|point| piece.vertices.contains(&point.vertex)).chain(from_surfaces);
            let forces = forces.map(|point| PointForce { vertex: point.vertex - piece.vertices.start, ..point });
            if let Some((collider, arms)) = &piece.collider {
                forces.for_each(|point| {
                    colliders[*collider].add(poses[*collider].rotation * arms[point.vertex], point.force)
                });
            } else if let Some(free) = &piece.free {
                let pose = poses[free.collider];
                for PointForce { vertex, source, force } in forces {
                    let position = pose.to_world(free.first_pose.to_local(free.body.rest(vertex)));
                    colliders[free.collider].add(position - pose.position, force);
                    if let Source::Part(part) = source {
                        colliders[owners[part]].add(position - poses[owners[part]].position, -force);
                    }
                }
            } else {
                on_bodies[index].extend(forces);
            }
        }
        Ok(on_bodies)
    }

    /// Of the instance `id`, on which the joint solver has the forces `of_joint`.
    fn ending(&mut self, id: usize, of_joint: &[PointForce]) -> Result<Ending> {
        let (index, member) = self.places[id];
        let body = &mut self.bodies[index];
        Ok(Ending {
            displacements: body.displacements(member)?,
            forces: [&body.stepper(member).point_forces()?, of_joint].concat(),
            controls: self.now.seen_by(&self.world, id, (index, member)),
            scheme: self.now.last_scheme(&self.world, id),
        })
    }

    /// What that instance does to each collider.
    fn on_colliders(&mut self, id: usize, ending: &Ending) -> Result<Vec<Reaction>> {
        let (index, member) = self.places[id];
        let mut reactions = self.no_reactions();
        let body = &mut self.bodies[index];

        // The forces on single vertices.
        for &PointForce { vertex, source, force } in &ending.forces {
            if let Source::Part(part) = source {
                let collider = body.problem.owners[part];
                let position = body.solid.rest(vertex) + ending.displacements[vertex];
                reactions[collider].add(position - ending.controls.colliders[collider].position, -force);
            }
        }

        // What a method's map puts on colliders.
        for wrench in body.stepper(member).wrenches(&ending.step_end())? {
            reactions[wrench.collider].add_both(wrench.force, wrench.torque);
        }
        Ok(reactions.into_iter().map(|reaction| reaction.seen_in(self.view(id))).collect())
    }

    /// What it does to each of its anchors.
    fn on_anchors(&mut self, id: usize, ending: &Ending) -> Result<Vec<Reaction>> {
        let (index, member) = self.places[id];
        let states = &ending.controls.anchors[index];
        let name = self.world.name(index, member);
        let body = &mut self.bodies[index];
        let solid = body.solid.clone();
        let u = &ending.displacements;
        let position = |v: usize| solid.rest(v) + u[v];

        // The forces on single vertices.
        let mut reactions: Vec<_> =
            solid.anchors.iter().map(|anchor| Reaction::named(&anchor.name, Some(&name))).collect();
        for &PointForce { vertex, source, force } in &ending.forces {
            match source {
                Source::Anchor(i) if i < reactions.len() => {
                    reactions[i].add(position(vertex) - states[i].pose.position, -force)
                }
                Source::Anchor(_) | Source::Part(_) => {}
                // A vertex that is tied meets no other surface.
                Source::Surface => {
                    if let Some(i) = solid.tie_at(vertex) {
                        let centre =
                            solid.anchors[i].gather(u).iter().sum::<DVec3>() / solid.anchors[i].vertices.len() as f64;
                        reactions[i].add(position(vertex) - solid.anchors[i].centre - centre, -force);
                    }
                }
            }
        }

        // Pins and rollers take what is left.
        if solid.anchors.iter().any(|anchor| anchor.is_pin() || anchor.is_roller()) && self.now.steps_of(id) > 0 {
            let residual = body.residual(member, &ending.step_end())?;
            let pins = (0..reactions.len()).filter(|&i| solid.anchors[i].is_pin());
            for (weights, i) in body.pin_weights()?.iter().zip(pins) {
                (0..u.len())
                    .for_each(|v| reactions[i].add(position(v) - states[i].pose.position, -weights[v] * residual[v]));
            }
            for RollerShift { anchor, axis, followed } in body.roller_shifts()? {
                for (vertex, motion) in followed.iter().enumerate() {
                    let force = -motion.dot(residual[vertex]) * *axis;
                    reactions[*anchor].add(position(vertex) - states[*anchor].pose.position, force);
                }
            }
        }
        Ok(reactions.into_iter().map(|reaction| reaction.seen_in(self.view(id))).collect())
    }
}

impl Body {
    /// The force that each vertex lacks for balance.
    fn residual(&mut self, member: usize, end: &StepEnd) -> Result<Vec<DVec3>> {
        let &StepEnd { displacements: u, forces, field, scheme } = end;
        let [velocities, accelerations] = self.stepper(member).rates()?;
        let solid = &self.solid;
        let pull = |v: usize| solid.field_share(v) * field.at(solid.rest(v) + u[v]);
        let unbalanced = |v: usize| accelerations[v] + solid.damping.mass * velocities[v] - pull(v);
        let mut residual: Vec<DVec3> =
            (0..u.len()).map(|v| solid.masses[v] / scheme.stiffness_factor * unbalanced(v)).collect();
        forces.iter().for_each(|point| residual[point.vertex] -= point.force);
        let viscosity = solid.damping.stiffness * scheme.rate;
        let stress = |cell: &Cell| {
            let g = cell.gradient(|v| u[v]);
            let mut stress = laws::energy_and_stress(&cell.material, g, solid.dimension()).1;
            if viscosity > 0.0 {
                let unmoved = cell.gradient(|v| u[v] - velocities[v] / scheme.rate);
                stress += damping::energy_and_stress(&cell.material, g, unmoved, viscosity).1;
            }
            stress
        };
        elastic_gradient(solid, stress, &mut residual);
        Ok(residual)
    }

    /// One for each axis of each roller.
    fn roller_shifts(&mut self) -> Result<&[RollerShift]> {
        let solid = &self.solid;
        if self.roller_shifts.is_empty() && solid.has_rollers() {
            let mut elasticity = Elasticity::new(solid)?;
            for (index, anchor) in solid.anchors.iter().enumerate() {
                let AnchorKind::Roller { axes, stiffness, .. } = anchor.kind else { continue };
                for axis in DVec3::AXES.into_iter().filter(|axis| axis.dot(axes) > 0.0) {
                    let is_pulled = |v: usize| solid.free[v] && anchor.vertices.binary_search(&(v as u32)).is_ok();
                    let pull = fields(solid, 1, |_, vertex| stiffness * axis * f64::from(is_pulled(vertex)));
                    let followed = vectors(&elasticity.solve(pull), 0).to_vec();
                    self.roller_shifts.push(RollerShift { anchor: index, axis, followed });
                }
            }
        }
        Ok(&self.roller_shifts)
    }

    /// For each pin, how far each vertex would follow it, as a mean over the axes.
    fn pin_weights(&mut self) -> Result<&Vec<Vec<f64>>> {
        let (solid, axes) = (&self.solid, self.solid.dimension());
        if self.pin_weights.is_none() {
            let pins: Vec<_> = solid.anchors.iter().filter(|anchor| anchor.is_pin()).collect();
            let is_in = |pin: usize, v: usize| pins[pin].vertices.binary_search(&(v as u32)).is_ok();
            let moved = fields(solid, axes * pins.len(), |j, v| DVec3::AXES[j % axes] * f64::from(is_in(j / axes, v)));
            let followed = Elasticity::new(solid)?.extend(moved);
            let mean =
                |pin: usize, v: usize| (0..axes).map(|i| vectors(&followed, axes * pin + i)[v][i] / axes as f64).sum();
            self.pin_weights =
                Some((0..pins.len()).map(|pin| (0..solid.masses.len()).map(|v| mean(pin, v)).collect()).collect());
        }
        Ok(self.pin_weights.get_or_insert_default())
    }
}
