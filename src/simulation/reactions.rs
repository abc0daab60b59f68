//! The force and torque that the bodies put on each collider, pin and spring.
//!
//! A pin's comes by virtual work: the full-order residual is summed with weights that are 1 on that pin, 0 on the
//! others, and smooth between. In full order any weights would do. A reduced body is in balance only on average, and
//! smooth weights see that average.

use glam::DVec3;
use serde::Serialize;

use super::readback::{Need, Readback};
use super::{Body, Simulation};
use crate::Result;
use crate::physics::{damping, laws};
use crate::reduce::{Elasticity, elastic_gradient, fields, vectors};
use crate::solver::joint::Forces;
use crate::solver::{PointForce, Scheme, Source, StepEnd};
use crate::world::{AnchorKind, Cell, Field};

/// What the bodies do to one collider, pin or spring, at the end of the last step.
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

impl Reaction {
    fn add(&mut self, arm: DVec3, force: DVec3) {
        self.force = (DVec3::from(self.force) + force).into();
        self.torque = (DVec3::from(self.torque) + arm.cross(force)).into();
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

    pub(super) fn find_reactions(&mut self) -> Result<Vec<Reaction>> {
        let named = |name: &String, body: Option<&String>| Reaction {
            name: name.clone(),
            body: body.cloned(),
            ..Reaction::default()
        };
        let mut all: Vec<_> = self.world.colliders.iter().map(|collider| named(&collider.name, None)).collect();
        let owners: Vec<usize> = self.world.parts().map(|(collider, _)| collider).collect();
        let mut shared = vec![Vec::new(); self.bodies.len()];
        if let Some((joint, surfaces)) = &mut self.joint {
            let Forces { meetings, others } = joint.forces()?;
            for (i, piece) in surfaces.pieces.iter().enumerate() {
                let own = meetings[piece.vertices.clone()].iter().copied();
                if let Some((collider, vertices)) = &piece.collider {
                    let rotation = self.now.controls.colliders[*collider].rotation;
                    own.zip(vertices).for_each(|(force, &arm)| all[*collider].add(rotation * arm, force));
                    continue;
                }
                let others = others.iter().filter(|own| piece.vertices.contains(&own.vertex));
                shared[i].extend(others.map(|&own| PointForce { vertex: own.vertex - piece.vertices.start, ..own }));
                shared[i].extend(own.enumerate().map(|(vertex, force)| PointForce {
                    vertex,
                    source: Source::Surface,
                    force,
                }));
            }
        }
        for (id, &(index, member)) in self.places.iter().enumerate() {
            let (controls, name) = (self.now.seen_by(&self.world, id, (index, member)), self.world.name(index, member));
            let (body, states) = (&mut self.bodies[index], &controls.anchors[index]);
            let (solid, u, forces) =
                (body.solid.clone(), body.displacements(member)?, body.stepper(member).point_forces()?);
            let forces = [forces, std::mem::take(&mut shared[index])].concat();
            let position = |v: usize| solid.rest(v) + u[v];
            let mut own: Vec<_> = solid.anchors.iter().map(|anchor| named(&anchor.name, Some(&name))).collect();
            for &PointForce { vertex, source, force } in &forces {
                match source {
                    Source::Part(i) => {
                        all[owners[i]].add(position(vertex) - controls.colliders[owners[i]].position, -force)
                    }
                    Source::Anchor(i) if i < own.len() => {
                        own[i].add(position(vertex) - states[i].pose.position, -force)
                    }
                    Source::Anchor(_) | Source::Surface => {}
                }
            }
            let scheme = self.world.scheme(self.now.steps == 1);
            let end = StepEnd { displacements: &u, forces: &forces, field: controls.field, scheme };
            for wrench in body.stepper(member).wrenches(&end)? {
                let Reaction { force, torque, .. } = &mut all[wrench.collider];
                (*force, *torque) =
                    ((DVec3::from(*force) + wrench.force).into(), (DVec3::from(*torque) + wrench.torque).into());
            }
            if solid.has_pins() && self.now.steps > 0 {
                let residual = body.residual(member, &u, &forces, controls.field, scheme)?;
                // Pins come first among the anchors.
                for ((weights, reaction), state) in body.pin_weights()?.iter().zip(&mut own).zip(states) {
                    (0..u.len())
                        .for_each(|v| reaction.add(position(v) - state.pose.position, -weights[v] * residual[v]));
                }
            }
            let holding = own
                .into_iter()
                .zip(&solid.anchors)
                .filter(|(_, anchor)| !matches!(anchor.kind, AnchorKind::Force { .. }));
            all.extend(holding.map(|(reaction, _)| reaction));
        }
        Ok(all)
    }
}

impl Body {
    /// The force that each vertex lacks for balance.
    fn residual(
        &mut self,
        member: usize,
        u: &[DVec3],
        forces: &[PointForce],
        field: Field,
        scheme: Scheme,
    ) -> Result<Vec<DVec3>> {
        let ([velocities, accelerations], solid) = (self.stepper(member).rates()?, &self.solid);
        let pull = |v: usize| solid.field_share(v) * field.at(solid.rest(v) + u[v]);
        let unbalanced = |v: usize| accelerations[v] + solid.damping.mass * velocities[v] - pull(v);
        let mut residual: Vec<DVec3> = (0..u.len()).map(|v| solid.masses[v] * unbalanced(v)).collect();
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
