//! The buffers and tables of the solver in full order, and how its kernels share out the work.

use glam::{DVec3, Mat3, Vec3, Vec4};

use super::aggregates::Aggregates;
use super::cells::{add_cells, cell_order, nodes_in_row};
use super::coarse;
use super::pattern::Pattern;
use super::records::{CoarseMotion, Course, Krylov, Linearized, Multiplied, NodalState, Node};
use super::records::{ExtraBlock, VertexBlocks, VertexForces};
use super::subspace::Subspace;
use crate::Result;
use crate::gpu::Buffers;
use crate::solver::Problem;
use crate::solver::gpu::{Portion, first_history, rig};
use crate::solver::inputs::driven_vertices;
use crate::solver::skinning::Skinning;

/// One workgroup sums a record from each of these.
const MOST_CELL_GROUPS: usize = 1024;
/// Loop iterations that a kernel needs besides those over its items.
const SPARE_LOOPS: usize = 200;

/// How the work is shared out.
pub(super) struct Layout {
    pub(super) aggregates: Aggregates,
    /// The coarse level, if that is not the aggregates.
    pub(super) subspace: Option<Subspace>,
    pub(super) lanes: usize,
    /// Cells or edges for each invocation.
    pub(super) items: usize,
    pub(super) cell_groups: usize,
    pub(super) edges: usize,
}

/// Adds all that does not depend on the body's surroundings.
pub(super) fn add_tables(
    buffers: &mut Buffers,
    problem: &Problem,
    portions: &[Portion],
    skinning: Option<&Skinning>,
    is_extended: bool,
) -> Result<Layout> {
    let body = &problem.body;
    let gpu = buffers.gpu().clone();
    let vertices = body.masses.len();
    let (lanes, least_items) = if gpu.wide { (64, 1) } else { (8, 64) };
    let items = body.cells.len().div_ceil(MOST_CELL_GROUPS * lanes).max(least_items);
    let cell_groups = body.cells.len().div_ceil(items * lanes);

    // The mesh and the coarse level.
    let incidence = body.incidence();
    let pattern = Pattern::new(body, &incidence);
    let aggregates = Aggregates::new(body, portions, &pattern);
    let order = cell_order(body, portions);
    add_cells(buffers, body, portions, &incidence, &order)?;
    rig::add_tables(buffers, body, &order)?;
    aggregates.add_members(buffers, body, &incidence, &pattern)?;
    let most_edge_cells = pattern.add_tables(buffers, body, &order)?;
    let most_followers = aggregates.add_followers(buffers, body)?;
    let valence = (0..vertices).map(|v| incidence.of(v).len().max(pattern.row(v).len())).max().unwrap_or(0);
    let loops = [
        aggregates.members.div_ceil(lanes) * (valence + 8),
        items * (most_edge_cells + 2),
        items * (2 * nodes_in_row(body) + 3),
        most_followers.div_ceil(lanes),
    ];
    if loops.into_iter().any(|count| count + SPARE_LOOPS > gpu.loop_limit()) {
        return Err(gpu.error(format!("{} is too large for the kernels; use the CPU backend", body.name)));
    }
    buffers.records("coarse_inverse", &coarse::inverse(problem, portions, &aggregates)?)?;
    buffers.filled("aggregates", &aggregates.records(portions))?;

    let subspace = skinning.map(|skinning| Subspace::new(buffers, body, skinning, &order)).transpose()?;

    // The state, and what a step starts from.
    let at_rest = |&velocity: &DVec3| Node { history: first_history(velocity), touch: Mat3::ZERO, ..Node::default() };
    let nodes: Vec<Node> = portions.iter().flat_map(|portion| &portion.velocities).map(at_rest).collect();
    buffers.filled("nodes", &nodes)?;
    buffers.zeroed::<NodalState>("state", 1)?;
    buffers.zeroed::<Vec4>("displacements", vertices)?;
    buffers.input::<Vec4>("driven", driven_vertices(body).count())?;
    let field_shares = (0..vertices).filter(|_| body.is_quadratic).map(|vertex| body.field_share(vertex) as f32);
    buffers.records("field_shares", &field_shares.collect::<Vec<_>>())?;
    for name in ["starts", "still_steps", "vertex_loads"] {
        buffers.zeroed_records::<Vec3>(name, vertices)?;
    }

    // The line search.
    buffers.zeroed_records::<Course>("courses", vertices)?;
    buffers.zeroed_records::<Vec3>("corners", incidence.entries.len())?;
    buffers.zeroed_records::<VertexForces>("vertex_forces", vertices)?;
    buffers.zeroed::<Vec4>("cell_sums", cell_groups)?;

    // The linear solve.
    buffers.zeroed_records::<Linearized>("linearized", vertices)?;
    buffers.zeroed_records::<VertexBlocks>("vertex_blocks", vertices)?;
    buffers.zeroed_records::<Krylov>("krylov", vertices)?;
    buffers.zeroed_records::<Multiplied>("multiplied", vertices)?;
    buffers.zeroed_records::<Vec3>("preconditioned", vertices)?;
    buffers.zeroed_records::<Vec3>("coarse_products", vertices)?;
    buffers.zeroed_records::<[Vec3; 2]>("coarse_loads", aggregates.coarse + 1)?;
    buffers.zeroed_records::<CoarseMotion>("coarse_motions", aggregates.coarse.max(1))?;

    let extended = if is_extended { vertices } else { 1 };
    buffers.zeroed_records::<Vec3>("extra_gradients", extended)?;
    buffers.zeroed_records::<ExtraBlock>("extra_blocks", extended)?;
    buffers.zeroed_records::<Vec3>("extra_products", extended)?;
    buffers.zeroed_records::<Vec3>("cable_products", if body.has_shortened_cables() { vertices } else { 1 })?;
    Ok(Layout { aggregates, subspace, lanes, items, cell_groups, edges: pattern.edge_count() })
}
