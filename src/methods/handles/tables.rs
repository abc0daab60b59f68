//! A rig as the kernels under `kernels/methods/handles/` read it, where each struct is described.

use encase::ShaderType;
use glam::{DVec3, UVec3, Vec3, Vec4};

use super::rig::Rig;
use super::sites::Sites;
use super::skeleton::Skeleton;
use crate::Result;
use crate::gpu::Buffers;
use crate::solver::gpu::affine::records::{CubatureCell, PointMass, quad_of};
use crate::world::Solid;

const NO_COORDINATE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct PosedSlot {
    pose: Vec4,
    strength: f32,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct PosedColumn {
    displacement: Vec3,
    vector: Vec3,
    is_position: f32,
}

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct HandleCoordinate {
    direction: Vec3,
    slot: u32,
    column: u32,
    turns: u32,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct RigVertex {
    rest: Vec3,
    freedom: f32,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct SlotFacts {
    coordinates: UVec3,
    turns: u32,
    is_driven: u32,
    first_part: u32,
    end_part: u32,
    fade: f32,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct ColumnFacts {
    rest: Vec3,
    slot: u32,
    turns: u32,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Probe {
    rest: Vec3,
    vertex: u32,
}

/// Adds the tables that are constant, and those that `pose.wgsl` writes.
pub(super) fn add_tables(buffers: &mut Buffers, body: &Solid, rig: &Rig, sites: &Sites) -> Result<()> {
    let skeleton = &rig.skeleton;
    let all_slots = skeleton.slots() + 2 * rig.partners.len();
    let columns = rig.weights.columns();
    let rest = |vertex: usize| (body.rest(vertex) - body.centre).as_vec3();

    // The handles.
    let column_facts = |(slot, axis): (usize, Option<DVec3>)| ColumnFacts {
        rest: axis.unwrap_or(skeleton.rest(slot)).as_vec3(),
        slot: slot as u32,
        turns: axis.is_some().into(),
    };
    buffers.records("column_facts", &skeleton.columns().map(column_facts).collect::<Vec<_>>())?;
    buffers.records("slot_facts", &(0..all_slots).map(|slot| slot_facts(rig, slot)).collect::<Vec<_>>())?;
    buffers.records("handle_coordinates", &handle_coordinates(skeleton))?;
    buffers.zeroed_records::<PosedSlot>("posed_slots", all_slots)?;
    buffers.zeroed_records::<PosedColumn>("posed_columns", columns.next_multiple_of(4))?;

    // The vertices.
    let vertices = 0..body.masses.len();
    let weights_at =
        |v: usize| (0..columns).step_by(4).map(move |first| quad_of(first, columns, |h| rig.weights.values[(h, v)]));
    buffers.records("weights", &vertices.clone().flat_map(weights_at).collect::<Vec<_>>())?;
    let rig_vertex = |v: usize| RigVertex { rest: rest(v), freedom: body.free[v].into() };
    buffers.records("rig_vertices", &vertices.map(rig_vertex).collect::<Vec<_>>())?;
    buffers.records("vertex_order", &[&sites.vertices[..], &sites.others].concat())?;
    let probes = rig.probes.iter().map(|&vertex| Probe { rest: rest(vertex as usize), vertex });
    buffers.records("probes", &probes.collect::<Vec<_>>())?;

    // What the solver integrates on.
    let cells = rig.cubature.weighted_cells(body).map(|cell| CubatureCell::new(&cell));
    buffers.records("cubature", &cells.collect::<Vec<_>>())?;
    let masses =
        sites.vertices.iter().zip(&sites.masses).map(|(&vertex, &mass)| PointMass { vertex, mass: mass as f32 });
    buffers.records("point_masses", &masses.collect::<Vec<_>>())
}

fn slot_facts(rig: &Rig, slot: usize) -> SlotFacts {
    let skeleton = &rig.skeleton;
    let free = skeleton.free_coordinates();
    let coordinate = |axis: usize| free.binary_search(&(3 * slot + axis)).map_or(NO_COORDINATE, |index| index as u32);
    let partner = slot.checked_sub(skeleton.slots()).map(|beyond| &rig.partners[beyond / 2]);
    let parts = partner.map_or(0..0, |partner| partner.parts.clone());
    SlotFacts {
        coordinates: [0, 1, 2].map(coordinate).into(),
        turns: skeleton.turns(slot).into(),
        is_driven: (slot < 2 * skeleton.pins || partner.is_some()).into(),
        first_part: parts.start as u32,
        end_part: parts.end as u32,
        fade: rig.fade as f32,
    }
}

/// In whole groups of four, and at least one.
fn handle_coordinates(skeleton: &Skeleton) -> Vec<HandleCoordinate> {
    let record = |coordinate: usize| HandleCoordinate {
        direction: Vec3::AXES[coordinate % 3],
        slot: (coordinate / 3) as u32,
        column: skeleton.columns().filter(|(slot, _)| *slot < coordinate / 3).count() as u32,
        turns: skeleton.turns(coordinate / 3).into(),
    };
    let mut records: Vec<_> = skeleton.free_coordinates().into_iter().map(record).collect();
    records.resize(records.len().next_multiple_of(4).max(4), HandleCoordinate::default());
    records
}
