//! The tables of a body's [`Outline`] and of the colliders' features, and the kernel that finds which are near.

use encase::ShaderType;
use glam::{DVec3, Mat3, UVec2, UVec3, UVec4, Vec2, Vec3};

use crate::Result;
use crate::gpu::{Buffers, Constants, Gpu, Kernel};
use crate::physics::crossing::span;
use crate::solver::Problem;
use crate::solver::outline::Outline;

pub(crate) const SLOTS_OF_PATCH: usize = 4;
/// The nodes of a tree that a search visits before its lanes go on together to the features that they have found.
const ROUND_VISITS: usize = 8;
/// On a software adapter, the rounds that a lane has for all of its patches in one search.
const SOFTWARE_ROUNDS: usize = 1000;
/// Each patch has so many of those at least, unless its tree needs fewer.
const LEAST_ROUNDS: usize = 30;
/// A crowd's patches take no more bytes than this, unless that would leave each body less than the room below.
const CROWD_BYTES: usize = 64 << 20;
const LEAST_ROOM: usize = 64;

/// See `kernels/solver/outline.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Element {
    vertices: UVec3,
    kind: u32,
}

/// See `kernels/solver/outline.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct FeatureBranch {
    low: Vec3,
    skip: u32,
    high: Vec3,
    span: Mat3,
}

/// See `kernels/solver/outline.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct CornerStart {
    position: Vec3,
    inward: Vec3,
}

/// See `kernels/solver/element_clearance.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct OutlineVertex {
    rest: Vec3,
    vertex: u32,
    neighbours: UVec3,
    shares: Vec3,
    edges: Mat3,
}

/// See `kernels/solver/pairs.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct PatchHead {
    element: u32,
    part: u32,
    slots: u32,
    flags: u32,
    leeway: f32,
    first_touch: u32,
}

/// See `kernels/solver/pairs.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct PatchSlot {
    normal: Vec3,
    force: f32,
    shares: Vec2,
    feature: u32,
    side: f32,
}

/// See `kernels/solver/pairs.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Patch {
    head: PatchHead,
    starts: [Vec3; 3],
    paths: [Vec3; 3],
    headings: [Vec3; 3],
    searched: [Vec3; 3],
    slots: [PatchSlot; SLOTS_OF_PATCH],
}

/// How much the patches of a body may take.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PatchRoom {
    pub(crate) patches: usize,
    /// `SEARCH_ROUNDS` and `ROUND_VISITS` of the kernels.
    rounds: usize,
    visits: usize,
}

impl PatchRoom {
    /// For up to `candidates` patches in a workgroup of `lanes`, unless those are too few to search them all.
    pub(crate) fn new(gpu: &Gpu, problem: &Problem, candidates: usize, lanes: usize) -> Option<Self> {
        let outline = &problem.outline;
        let affordable = (CROWD_BYTES / problem.members / crate::gpu::stride::<Patch>()).max(LEAST_ROOM);
        let patches = most_patches(outline).min(problem.candidates.map_or(candidates.min(affordable), |_| candidates));

        // A new patch searches three times, and each search may visit every node and then take the first crossing.
        let nodes = largest_tree(outline);
        let whole_search = 3 * (nodes.div_ceil(2) + nodes / ROUND_VISITS + 1);
        let rows = patches.div_ceil(lanes);
        let is_limited = gpu.loop_limit() < rows.saturating_mul(whole_search).saturating_mul(100);
        let rounds = (rows * whole_search).min(if is_limited { SOFTWARE_ROUNDS } else { u32::MAX as usize });
        let has_enough = rounds >= rows * whole_search || (lanes == 256 && rounds >= rows * LEAST_ROUNDS);
        has_enough.then_some(Self { patches, rounds, visits: nodes.clamp(1, ROUND_VISITS) })
    }

    /// The most loop iterations of a lane in the searches of its patches.
    pub(crate) fn search_loops(&self) -> usize {
        self.rounds * (self.visits + 2)
    }

    pub(super) fn constants(&self, constants: Constants) -> Constants {
        constants
            .count("PATCH_ROOM", self.patches.max(1))
            .count("SEARCH_ROUNDS", self.rounds)
            .count("ROUND_VISITS", if self.visits > 0 { self.visits } else { ROUND_VISITS })
    }
}

/// As many as there are if every element is near every part that it can meet.
pub(crate) fn most_patches(outline: &Outline) -> usize {
    let of_part = |features: &std::sync::Arc<crate::physics::Features>| {
        outline.elements.iter().filter(|element| features.meets(element.kind)).count()
    };
    outline.features.iter().flatten().map(of_part).sum()
}

fn largest_tree(outline: &Outline) -> usize {
    let trees = outline.features.iter().flatten().flat_map(|features| features.roots.windows(2));
    trees.map(|ends| ends[1] - ends[0]).max().unwrap_or(0)
}

pub(super) fn constants(outline: &Outline, constants: Constants) -> Constants {
    let has_elements = !outline.elements.is_empty();
    constants
        .flag("FEATURES", has_elements)
        .count("ELEMENTS", outline.elements.len())
        .count("OUTLINE_VERTICES", outline.vertices.len())
        .number("LONGEST_EDGE", outline.longest_edge)
        .import("PATCHES", if has_elements { "solver/patches" } else { "solver/no_patches" })
        .import("PATCH_TOUCHES", if has_elements { "solver/patch_touches" } else { "solver/no_patch_touches" })
}

/// Adds the table `feature_branches`, and returns the `roots` of each part in it.
pub(super) fn add_features(buffers: &mut Buffers, outline: &Outline) -> Result<Vec<UVec4>> {
    let mut branches = Vec::new();
    let mut roots = vec![UVec4::ZERO; outline.features.len()];
    for (features, roots) in outline.features.iter().zip(&mut roots) {
        let Some(features) = features else { continue };
        let first = branches.len();
        *roots = features.roots.map(|root| (first + root) as u32).into();
        branches.extend(features.branches.iter().map(|branch| FeatureBranch {
            low: branch.bounds.low.as_vec3(),
            skip: (first + branch.skip) as u32,
            high: branch.bounds.high.as_vec3(),
            span: span(branch.feature.unwrap_or_default(), [DVec3::ZERO; 3]).as_mat3(),
        }));
    }
    buffers.records("feature_branches", &branches)?;
    Ok(roots)
}

/// Adds the tables of the elements, and makes the kernel that begins their step. None if there are no elements.
pub(super) fn add_elements(buffers: &mut Buffers, problem: &Problem, constants: &Constants) -> Result<Option<Kernel>> {
    let outline = &problem.outline;
    if outline.elements.is_empty() {
        return Ok(None);
    }
    let body = &problem.body;
    let rest = |vertex: u32| body.rest(vertex as usize) - body.centre;

    let elements =
        outline.elements.iter().map(|element| Element { vertices: element.vertices.into(), kind: element.kind as u32 });
    buffers.records("elements", &elements.collect::<Vec<_>>())?;
    let rests = outline.elements.iter().map(|element| element.vertices.map(|vertex| rest(vertex).as_vec3()));
    buffers.records("element_rests", &rests.collect::<Vec<_>>())?;

    let corners = outline.vertices.iter().map(|&vertex| {
        let inner = outline.inners[vertex as usize];
        let [a, b, c] = inner.neighbours.map(|neighbour| (rest(neighbour) - rest(vertex)).as_vec3());
        OutlineVertex {
            rest: rest(vertex).as_vec3(),
            vertex,
            neighbours: inner.neighbours.into(),
            shares: DVec3::from(inner.shares).as_vec3(),
            edges: Mat3::from_cols(a, b, c),
        }
    });
    buffers.records("outline_vertices", &corners.collect::<Vec<_>>())?;
    buffers.zeroed_records::<CornerStart>("corner_starts", body.masses.len())?;
    buffers.zeroed_table("element_clearances", outline.elements.len() * problem.parts.len().div_ceil(4))?;

    let constants =
        constants.clone().number("INNER_DEPTH", outline.depth).number("SHALLOW_DEPTH", outline.shallow_depth);
    let invocations = outline.elements.len().max(outline.vertices.len());
    buffers.kernel("solver/element_clearance", &constants.count("LANES", 64), invocations.div_ceil(64)).map(Some)
}

/// For each free vertex, `3 element + corner` of each element that has it: the ranges, and the list that they are of.
pub(crate) fn corners_by_vertex(problem: &Problem) -> (Vec<UVec2>, Vec<u32>) {
    let mut of_vertex = vec![Vec::new(); problem.body.masses.len()];
    for (index, element) in (0..).zip(&problem.outline.elements) {
        for (corner, &vertex) in (0..=element.kind as u32).zip(&element.vertices) {
            if problem.body.free[vertex as usize] {
                of_vertex[vertex as usize].push(3 * index + corner);
            }
        }
    }
    let mut corners = Vec::new();
    let mut append = |more: Vec<u32>| {
        let first = corners.len() as u32;
        corners.extend(more);
        UVec2::new(first, corners.len() as u32)
    };
    (of_vertex.into_iter().map(&mut append).collect(), corners)
}
