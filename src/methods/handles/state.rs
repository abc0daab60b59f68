//! The state of a body on handles, and the forces that follow from it.

use glam::{DVec3, DVec4};

use super::rig::{Presence, Rig, Stance};
use crate::Result;
use crate::physics::{damping, laws};
use crate::solver::motion::first_histories;
use crate::solver::{History, Nodes, Saved, Saving, StepEnd, Wrench};
use crate::world::Solid;

/// All of it but the displacements.
#[derive(Clone, Debug)]
pub(super) struct RigState {
    /// After the last step.
    pub(super) stance: Stance,
    /// Of each handle's slot; a rotation's is about the world's axes. They only predict where to linearise.
    pub(super) slot_histories: Vec<History>,
    /// Of each vertex. They carry the inertia.
    pub(super) histories: Vec<History>,
}

impl RigState {
    /// Before the first step.
    pub(super) fn first(body: &Solid, rig: &Rig) -> Self {
        let skeleton = &rig.skeleton;
        let mut poses = skeleton.rest_poses();
        poses.extend(rig.partners.iter().flat_map(|_| [DVec4::ZERO, DVec4::W]));
        let partners = rig.partners.iter().map(|partner| Presence { size: partner.size, strength: 0.0 }).collect();
        let at_rest = |slot: usize| [skeleton.initial_velocity(body, slot), DVec3::ZERO, DVec3::ZERO, DVec3::ZERO];
        Self {
            stance: Stance { poses, partners },
            slot_histories: (0..skeleton.slots()).map(at_rest).collect(),
            histories: first_histories(body),
        }
    }

    pub(super) fn save(&self, state: &mut Saving) {
        let strengths: Vec<f64> = self.stance.partners.iter().map(|partner| partner.strength).collect();
        state.put("poses", &self.stance.poses);
        state.put("strengths", &strengths);
        state.put("handle_histories", &self.slot_histories);
        state.put("histories", &self.histories);
    }

    pub(super) fn load(state: &Saved, rig: &Rig) -> Result<Self> {
        Ok(Self {
            stance: rig.stance_with(state.get("poses")?, &state.get("strengths")?),
            slot_histories: state.get("handle_histories")?,
            histories: state.get("histories")?,
        })
    }

    /// What the body puts on each partner through its correction, by virtual work: a partner that moves takes its
    /// dent along, against the forces that are out of balance there.
    pub(super) fn wrenches(&self, body: &Solid, rig: &Rig, end: &StepEnd) -> Vec<Wrench> {
        let (vertices, forces): (Vec<u32>, Vec<DVec3>) = self.unbalanced_forces(body, rig, end).into_iter().unzip();
        let wrench = |(index, partner): (usize, &super::Partner)| {
            let first = 3 * (rig.skeleton.slots() + 2 * index);
            let coordinates: Vec<usize> = (first..first + 6).collect();
            let placed = rig.linearize(body, &self.stance, &vertices, &coordinates);
            let work = |k: usize| forces.iter().enumerate().map(|(i, force)| force.dot(placed.motion(i, k))).sum();
            Wrench { collider: partner.collider, force: [0, 1, 2].map(work).into(), torque: [3, 4, 5].map(work).into() }
        };
        rig.partners.iter().enumerate().map(wrench).collect()
    }

    /// On the cubature's nodes, and on the vertices that are touched or pulled.
    fn unbalanced_forces(&self, body: &Solid, rig: &Rig, end: &StepEnd) -> Vec<(u32, DVec3)> {
        let nodes = Nodes::new(body, rig.cubature.weighted_cells(body));
        let displacement = |node: usize| end.displacements[nodes.vertices[node] as usize];
        let velocity = |node: usize| self.histories[nodes.vertices[node] as usize][0];

        let inertial_force = |(node, (&vertex, mass)): (usize, (&u32, &f64))| {
            let field = end.field.at(body.rest(vertex as usize) + displacement(node));
            let [.., acceleration] = self.histories[vertex as usize];
            (vertex, mass / end.scheme.stiffness_factor * (field - acceleration - body.damping.mass * velocity(node)))
        };
        let mut forces: Vec<_> = nodes.vertices.iter().zip(&rig.node_masses).enumerate().map(inertial_force).collect();

        let viscosity = body.damping.stiffness * end.scheme.rate;
        for cell in &nodes.cells {
            let strain = cell.gradient(displacement);
            let mut stress = laws::energy_and_stress(&cell.material, strain, body.dimension()).1;
            if viscosity > 0.0 {
                let unmoved = cell.gradient(|node| displacement(node) - velocity(node) / end.scheme.rate);
                stress += damping::energy_and_stress(&cell.material, strain, unmoved, viscosity).1;
            }
            for (&node, gradient) in cell.vertices.iter().zip(cell.gradients) {
                forces[node as usize].1 -= cell.volume * (stress * gradient);
            }
        }

        let acting = end.forces.iter().filter(|point| point.force != DVec3::ZERO);
        forces.extend(acting.map(|point| (point.vertex as u32, point.force)));
        forces
    }
}

impl Rig {
    /// `poses` has those of the partners too.
    pub(super) fn stance_with(&self, poses: Vec<DVec4>, strengths: &[f64]) -> Stance {
        let presence = |(partner, &strength): (&super::Partner, &f64)| Presence { size: partner.size, strength };
        Stance { poses, partners: self.partners.iter().zip(strengths).map(presence).collect() }
    }
}
