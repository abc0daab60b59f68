//! What the pressures and the cables are doing.

use glam::DVec3;
use serde::Serialize;

use super::readback::{Need, Readback};
use super::{AnchorId, Simulation};
use crate::world::{Actuator, Anchor};
use crate::{Error, Result};

/// A cavity has burst when it has grown so many times as large.
const BURST_GROWTH: f64 = 200.0;

/// One pressure or cable, at the end of the last step.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ActuatorState {
    /// From the scene, or `pressure N` or `cable N`.
    pub name: String,
    /// The body that it belongs to.
    pub body: String,
    /// Its readings.
    #[serde(flatten)]
    pub actuation: Actuation,
}

/// The readings of a pressure or of a cable.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Actuation {
    /// A pressure on some faces.
    Pressure {
        /// In Pa.
        pressure: f64,
        /// That of its cavity, in m³. Faces that do not close are given a lid from the middle of their rim.
        volume: f64,
    },
    /// A cable.
    Cable {
        /// In N; zero while it is slack.
        tension: f64,
        /// From its first point to its last, in m.
        length: f64,
    },
}

impl Simulation {
    /// Each pressure and then each cable of each body.
    pub fn actuators(&mut self) -> Result<Vec<ActuatorState>> {
        if self.world.bodies.iter().all(|body| body.actuators().next().is_none()) {
            return Ok(Vec::new());
        }
        self.read_at_once(Need::All, Self::find_actuators)
    }

    /// Records a copy of what [`Simulation::actuators`] reads.
    pub fn request_actuators(&mut self, encoder: &mut wgpu::CommandEncoder) -> Result<Readback<Vec<ActuatorState>>> {
        self.request(encoder, Need::All, Box::new(Self::find_actuators))
    }

    /// The readings of some pressures and cables.
    pub fn actuations(&mut self, anchors: &[AnchorId]) -> Result<Vec<Actuation>> {
        let instances = anchors.iter().map(|anchor| anchor.0);
        let anchors = anchors.to_vec();
        self.read_instances(instances, move |simulation| {
            let read = |anchor @ AnchorId(body, _)| {
                let (index, member) = simulation.place(body)?;
                let displacements = simulation.bodies[index].displacements(member)?;
                let anchor = simulation.anchor_of(anchor)?;
                let no_actuator = || Error::input(format!("{} is neither a pressure nor a cable", anchor.name));
                let actuator = anchor.actuator.as_deref().ok_or_else(no_actuator)?;
                Ok(simulation.actuation(body.0, (anchor, actuator), &displacements))
            };
            anchors.into_iter().map(read).collect()
        })
    }

    /// For each closed cavity that has burst or collapsed. Needs all buffers.
    pub(super) fn cavity_warnings(&mut self) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for &(index, member) in &self.places {
            for (anchor, cavity) in self.world.bodies[index].actuators().filter(|(_, actuator)| actuator.is_closed()) {
                let moved = anchor.gather(&self.bodies[index].displacements(member)?);
                let growth = cavity.measure(&moved) / cavity.measure(&vec![DVec3::ZERO; moved.len()]);
                let trouble = match growth {
                    ..0.0 => "has turned it inside out; lower it, or set `contact.self` if it sucks",
                    BURST_GROWTH.. => "has burst it; the walls cannot hold so much",
                    _ => continue,
                };
                warnings.push(format!("{}: {} {trouble}", self.world.name(index, member), anchor.name));
            }
        }
        Ok(warnings)
    }

    fn find_actuators(&mut self) -> Result<Vec<ActuatorState>> {
        let mut states = Vec::new();
        for (id, &(index, member)) in self.places.iter().enumerate() {
            let displacements = self.bodies[index].displacements(member)?;
            for (anchor, actuator) in self.world.bodies[index].actuators() {
                let actuation = self.actuation(id, (anchor, actuator), &displacements);
                states.push(ActuatorState {
                    name: anchor.name.clone(),
                    body: self.world.name(index, member),
                    actuation,
                });
            }
        }
        Ok(states)
    }

    /// Of the instance `id`, whose vertices have these `displacements`.
    fn actuation(&self, id: usize, (anchor, actuator): (&Anchor, &Actuator), displacements: &[DVec3]) -> Actuation {
        let place @ (index, _) = self.places[id];
        let controls = self.now.seen_by(&self.world, id, place);
        // Nothing acts before the first step.
        let drive = if self.now.steps_of(id) > 0 { controls.anchors[index][actuator.anchor].drive } else { 0.0 };
        let moved = anchor.gather(displacements);
        let intensity = actuator.exertion(actuator.drive(drive, controls.stiffness_factor), &moved).intensity;
        let measure = actuator.measure(&moved);
        if actuator.is_cable() {
            Actuation::Cable { tension: intensity, length: measure }
        } else {
            Actuation::Pressure { pressure: intensity, volume: measure }
        }
    }
}
