//! The table and the buffers of contact between surfaces on the GPU, and the kernels that join the solver's stages.

use encase::ShaderType;
use glam::{UVec2, UVec4, Vec3, Vec4};

use super::Surfaces;
use super::surfaces::LEAF;
use crate::Result;
use crate::gpu::{Buffers, Constants, stride};
use crate::solver::Problem;
use crate::solver::gpu::{Extras, entry};

type Vector = [f32; 4];

/// See `kernels/solver/joint/meetings.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Meeting {
    pub(crate) vertices: UVec4,
    pub(crate) key: UVec2,
    pub(crate) edges: u32,
    pub(crate) limit: f32,
    pub(crate) next: [u32; 4],
    pub(crate) next_acting: [u32; 4],
    pub(crate) weights: Vec4,
    pub(crate) normal: Vec3,
    pub(crate) acts: u32,
    pub(crate) gradient: [Vec3; 4],
    pub(crate) hessian: [Vec3; 2],
}

/// See `kernels/solver/joint/meetings.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Encounter {
    pub(crate) barriers: u32,
    pub(crate) rubbing: u32,
    pub(crate) free_share: u32,
    pub(crate) unsettled: u32,
    pub(crate) squeezed: u32,
    pub(crate) unsure: u32,
    pub(crate) least_gap: f32,
    pub(crate) overflow: u32,
    pub(crate) waiting: u32,
    pub(crate) lagged: u32,
    pub(crate) sweep: f32,
    pub(crate) boost: f32,
}

/// A round of boxes takes branches with up to this many times the facets of the round before.
const ROUND_WIDTH: usize = 64;

/// Tables hold links to pairs as floats.
const MOST_PAIRS: usize = (1 << 22) - 4;

/// The room for pairs.
pub(super) fn room(surfaces: &Surfaces, problem: &Problem) -> usize {
    problem.candidates.unwrap_or((12 * surfaces.facets.len()).max(8192)).min(MOST_PAIRS).next_multiple_of(4)
}

/// `slots` has each vertex's spare one in `corners`.
pub(super) fn kernels(
    (buffers, constants): (&mut Buffers, &Constants),
    (surfaces, problem): (&Surfaces, &Problem),
    [lanes, spare_sums]: [usize; 2],
    slots: &[u32],
) -> Result<(Extras, Constants)> {
    let (body, floats) = (&problem.body, |numbers: [usize; 4]| numbers.map(|n| n as f32));
    let (vertices, facets, branches, outer) =
        (slots.len(), surfaces.facets.len(), surfaces.branches.len(), surfaces.outer.len());
    let round = |facets: usize| (0..).find(|&round| facets <= LEAF * ROUND_WIDTH.pow(round)).unwrap_or(0) as usize;
    let of_vertex = |v: usize| {
        let friction = surfaces.piece_of(v as u32).friction as f32;
        [entry(surfaces.rest[v] - body.centre, body.free[v].into()), [friction, 0.0, 0.0, 0.0]]
    };
    let sections = [
        ("AT_OUTER", surfaces.outer.iter().map(|&v| floats([v, slots[v] as usize, 0, 0])).collect()),
        (
            "AT_FACETS",
            surfaces
                .facets
                .iter()
                .flat_map(|own| {
                    let [a, b, c] = own.vertices;
                    [[a, b, c, own.owned], [own.root, 0, 0, 0]].map(|numbers| numbers.map(|n| n as f32))
                })
                .collect(),
        ),
        (
            "AT_BRANCHES",
            surfaces
                .branches
                .iter()
                .map(|own| floats([own.facets.start, own.facets.end, own.skip, round(own.facets.len())]))
                .collect(),
        ),
    ];
    let (mut table, mut constants): (Vec<_>, _) = ((0..vertices).flat_map(of_vertex).collect(), constants.clone());
    for (name, entries) in sections {
        constants = constants.count(name, table.len());
        table.extend::<Vec<Vector>>(entries);
    }
    let room = room(surfaces, problem);
    buffers.table("joint", table.as_flattened())?;
    buffers.zeroed::<Vec4>("meetings", 2 * branches + vertices + room * stride::<Meeting>() / 16)?;
    buffers.zeroed_table("boxes", 2 * (facets + branches))?;
    buffers.zeroed_table("springs", outer + 8 * room)?;
    buffers.filled("encounter", &[Encounter { least_gap: 1.0, sweep: 1.0, boost: 1.0, ..Default::default() }])?;
    buffers.zeroed::<Vector>("pressures", vertices)?;

    let pair_groups = room.div_ceil(lanes * if lanes < 64 { 64 } else { 4 });
    let counts = [
        ("VERTICES", vertices),
        ("FACETS", facets),
        ("BRANCHES", branches),
        ("OUTER", outer),
        ("ROOM", room),
        ("LEAF", LEAF),
        ("PAIR_GROUPS", pair_groups),
        ("SPARE_SUMS", spare_sums),
    ];
    let constants = counts.into_iter().fold(constants, |all, (name, count)| all.count(name, count));
    let over = |name, count: usize| buffers.kernel(name, &constants, count.div_ceil(lanes));
    let mut detect = vec![over("solver/joint/leaves", branches)?];
    for round in 1..=surfaces.branches.iter().map(|own| round(own.facets.len())).max().unwrap_or(0) {
        detect.push(buffers.kernel(
            "solver/joint/branches",
            &constants.clone().count("ROUND", round),
            branches.div_ceil(lanes),
        )?);
    }
    detect.push(over("solver/joint/detect", facets)?);
    let extras = Extras {
        before_aim: detect,
        after_aim: vec![over("solver/joint/bound", 1)?],
        forces: vec![over("solver/joint/weigh", pair_groups * lanes)?, over("solver/joint/gather", outer)?],
        blocks: vec![over("solver/joint/blocks", outer)?],
        apply: vec![over("solver/joint/apply", spare_sums * lanes)?],
        close: vec![over("solver/joint/settle", 1)?],
        ..Extras::default()
    };
    Ok((extras, constants))
}
