//! The tables and the buffers of contact between surfaces on the GPU, and the kernels that join the solver's stages.

use glam::{UVec4, Vec3};

use super::Surfaces;
use super::records::{Branch, Encounter, Facet, Meeting, Spring, SpringHead, SpringLink, SurfaceVertex, TiedPair};
use super::surfaces::LEAF;
use crate::Result;
use crate::gpu::{Buffers, Constants, stride};
use crate::solver::Problem;
use crate::solver::gpu::{Extras, Shop};

/// A round of boxes takes branches with up to this many times the facets of the round before.
const ROUND_WIDTH: usize = 64;

/// So many take most of a gigabyte.
const MOST_PAIRS: usize = (1 << 22) - 4;

/// The room for pairs.
pub(super) fn room(surfaces: &Surfaces, problem: &Problem) -> usize {
    // Ties lie in the quarter that friction has.
    let of_contact = problem.candidates.unwrap_or((12 * surfaces.facets.len()).max(8192));
    (of_contact + 4 * surfaces.ties.len()).min(MOST_PAIRS).next_multiple_of(4)
}

/// Adds the buffers. Returns the kernels, and their constants.
pub(super) fn kernels(shop: &mut Shop, surfaces: &Surfaces, problem: &Problem) -> Result<(Extras, Constants)> {
    let buffers = &mut *shop.buffers;
    let lanes = shop.lanes;
    let vertices = surfaces.rest.len();
    let facets = surfaces.facets.len();
    let branches = surfaces.branches.len();
    let outer = surfaces.outer.len();
    let room = room(surfaces, problem);
    add_surfaces(buffers, surfaces, problem)?;

    // What the kernels find. Link 0 is no link, but has a place.
    let meetings = branches * stride::<[Vec3; 2]>() + vertices * stride::<UVec4>() + room * stride::<Meeting>();
    buffers.zeroed::<u32>("meetings", meetings / stride::<u32>())?;
    buffers.zeroed_records::<[Vec3; 2]>("boxes", facets + branches)?;
    buffers.zeroed_records::<SpringHead>("spring_heads", outer)?;
    buffers.zeroed_records::<SpringLink>("spring_links", 1 + 4 * room)?;
    buffers.zeroed_records::<Spring>("springs", room)?;
    buffers.filled("encounter", &Encounter { least_gap: 1.0, sweep: 1.0, boost: 1.0, ..Default::default() })?;
    buffers.zeroed::<Vec3>("pressures", vertices)?;

    let pair_groups = room.div_ceil(lanes * if lanes < 64 { 64 } else { 4 });
    let counts = [
        ("VERTICES", vertices),
        ("FACETS", facets),
        ("BRANCHES", branches),
        ("OUTER", outer),
        ("ROOM", room),
        ("LEAF", LEAF),
        ("TIES", surfaces.ties.len()),
        ("FIRST_FREE", surfaces.first_free()),
        ("PAIR_GROUPS", pair_groups),
    ];
    let constants = counts.into_iter().fold(shop.constants.clone(), |all, (name, count)| all.count(name, count));
    let over = |name, count: usize| buffers.kernel(name, &constants, count.div_ceil(lanes));
    let mut detect = vec![over("solver/joint/leaves", branches)?];
    for round in 1..=surfaces.branches.iter().map(|branch| round_of(branch.facets.len())).max().unwrap_or(0) {
        detect.push(buffers.kernel(
            "solver/joint/branches",
            &constants.clone().count("ROUND", round),
            branches.div_ceil(lanes),
        )?);
    }
    if !surfaces.ties.is_empty() {
        detect.push(over("solver/joint/ties", surfaces.ties.len())?);
    }
    detect.push(over("solver/joint/detect", facets)?);
    let mut close = vec![over("solver/joint/settle", 1)?];
    if surfaces.is_adrift {
        let aggregates = shop.groups.iter().map(|range| range.end).max().unwrap_or(0);
        for name in ["solver/joint/imbalance", "solver/joint/balance"] {
            close.push(buffers.kernel(name, &constants, aggregates)?);
        }
    }
    let extras = Extras {
        before_aim: detect,
        after_aim: vec![over("solver/joint/bound", 1)?],
        forces: vec![over("solver/joint/weigh", pair_groups * lanes)?, over("solver/joint/gather", outer)?],
        blocks: vec![over("solver/joint/blocks", outer)?],
        apply: vec![over("solver/joint/apply", outer)?],
        close,
        ..Extras::default()
    };
    Ok((extras, constants))
}

/// The round in which a branch with so many facets gets its box.
fn round_of(facets: usize) -> usize {
    (0..).find(|&round| facets <= LEAF * ROUND_WIDTH.pow(round)).unwrap_or(0) as usize
}

/// Adds the tables that describe the surfaces.
fn add_surfaces(buffers: &mut Buffers, surfaces: &Surfaces, problem: &Problem) -> Result<()> {
    let vertices = (0..surfaces.rest.len()).map(|v| SurfaceVertex {
        rest: (surfaces.rest[v] - problem.body.centre).as_vec3(),
        is_free: problem.body.free[v].into(),
        friction: surfaces.frictions[v] as f32,
    });
    buffers.records("surface_vertices", &vertices.collect::<Vec<_>>())?;

    let ties =
        surfaces.ties.iter().map(|tie| TiedPair { vertices: tie.vertices.into(), stiffness: tie.stiffness as f32 });
    buffers.records("tied_pairs", &ties.collect::<Vec<_>>())?;

    let outer = surfaces.outer.iter().map(|&v| v as u32);
    buffers.records("outer_vertices", &outer.collect::<Vec<_>>())?;

    let facets = surfaces.facets.iter().map(|facet| Facet {
        vertices: facet.vertices.into(),
        owned: facet.owned,
        root: facet.root,
    });
    buffers.records("facets", &facets.collect::<Vec<_>>())?;

    let branches = surfaces.branches.iter().map(|branch| Branch {
        first: branch.facets.start as u32,
        end: branch.facets.end as u32,
        skip: branch.skip as u32,
        round: round_of(branch.facets.len()) as u32,
    });
    buffers.records("branches", &branches.collect::<Vec<_>>())
}
