//! Reads the states of format 1 of a body on handles. The layouts here must never change.

use encase::ShaderType;
use glam::{DQuat, DVec3, DVec4, Vec3, Vec4};

use super::rig::{Rig, Stance};
use super::state::RigState;
use crate::Result;
use crate::solver::format1::{Migration, Search};
use crate::solver::{History, Nodes, Problem};
use crate::world::Solid;

#[derive(Clone, Copy, ShaderType)]
struct Slot {
    pose: Vec4,
    history: [Vec3; 4],
    work: [Vec3; 4],
    search: Vec3,
    strength: f32,
}

#[derive(ShaderType)]
struct GpuState {
    search: Search,
    progress: [u32; 14],
    #[shader(size(runtime))]
    slots: Vec<Slot>,
}

/// How the buffer `work` began: one for each of the cubature's nodes.
#[derive(Clone, Copy, ShaderType)]
struct HandleNode {
    last: Vec3,
    history: [Vec3; 4],
    work: [Vec3; 3],
}

/// Only the cubature's nodes had histories.
struct OldState {
    stance: Stance,
    slot_histories: Vec<History>,
    node_histories: Vec<History>,
}

pub(crate) fn migrate(problem: &Problem, rig: &Rig, bodies: &mut [Migration]) -> Result<()> {
    let solid = &problem.body;
    let nodes = Nodes::new(solid, rig.cubature.weighted_cells(solid)).vertices;
    for body in bodies {
        let old = if body.is_from_gpu { from_gpu(body, rig, nodes.len())? } else { from_cpu(body, rig, nodes.len())? };
        let mut histories = carried_histories(solid, rig, &old);
        for (&vertex, history) in nodes.iter().zip(old.node_histories) {
            histories[vertex as usize] = history;
        }
        let standing = body.standing(problem, DQuat::IDENTITY)?;
        let displacements = body.vectors("displacements", solid.masses.len())?;

        let saving = &mut body.saving();
        RigState { stance: old.stance, slot_histories: old.slot_histories, histories }.save(saving);
        standing.save(saving);
        saving.put("displacements", &displacements);
    }
    Ok(())
}

/// The history that the handles give each vertex, through the map's Jacobian.
fn carried_histories(body: &Solid, rig: &Rig, old: &OldState) -> Vec<History> {
    let vertices: Vec<u32> = (0..body.masses.len() as u32).collect();
    let coordinates: Vec<usize> = (0..3 * rig.skeleton.slots()).collect();
    let placed = rig.linearize(body, &old.stance, &vertices, &coordinates);
    let carried = |vertex: usize, part: usize| {
        coordinates.iter().map(|&a| placed.motion(vertex, a) * old.slot_histories[a / 3][part][a % 3]).sum()
    };
    (0..vertices.len()).map(|vertex| [0, 1, 2, 3].map(|part| carried(vertex, part))).collect()
}

/// `poses` were those at the start of the last step, and `position` had a translation's result and a rotation's step.
fn from_cpu(body: &Migration, rig: &Rig, nodes: usize) -> Result<OldState> {
    let skeleton = &rig.skeleton;
    let mut poses: Vec<DVec4> = body.exactly("poses", skeleton.slots() + 2 * rig.partners.len())?;
    for (slot, position) in body.exactly::<DVec3>("position", skeleton.slots())?.into_iter().enumerate() {
        let from = if skeleton.turns(slot) { poses[slot] } else { DVec4::ZERO };
        poses[slot] = skeleton.stepped(slot, from, position);
    }
    Ok(OldState {
        stance: rig.stance_with(poses, &body.exactly("strengths", rig.partners.len())?),
        slot_histories: body.histories_by_parts(skeleton.slots())?,
        node_histories: body.exactly("node_histories", nodes)?,
    })
}

fn from_gpu(body: &Migration, rig: &Rig, nodes: usize) -> Result<OldState> {
    let handles = rig.skeleton.slots();
    let slots = body.first_of("state", body.record::<GpuState>("state")?.slots, handles + 2 * rig.partners.len())?;
    let strengths: Vec<f64> = slots[handles..].iter().step_by(2).map(|slot| slot.strength.into()).collect();
    let nodes = body.records::<HandleNode>("work", nodes)?;
    Ok(OldState {
        stance: rig.stance_with(slots.iter().map(|slot| slot.pose.as_dvec4()).collect(), &strengths),
        slot_histories: slots[..handles].iter().map(|slot| slot.history.map(Vec3::as_dvec3)).collect(),
        node_histories: nodes.into_iter().map(|node| node.history.map(Vec3::as_dvec3)).collect(),
    })
}
