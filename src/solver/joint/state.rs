//! The saved state of bodies that meet, and how format 1 kept it.

use encase::ShaderType;
use glam::DVec3;

use super::free::FreeMotion;
use super::surfaces::Surfaces;
use crate::Result;
use crate::solver::format1::Migration;
use crate::solver::{History, JOINT_PREFIX, PointForce, Problem, Saved, Saving, Standing, Status, VertexState};

/// What belongs to no single body.
pub(super) struct JointState {
    /// The counts are those of the whole solve, and the barrier is that between surfaces.
    pub(super) standing: Standing,
    /// The displacements of the exact colliders' vertices.
    pub(super) colliders: Vec<DVec3>,
    /// The gradient of contact between surfaces, at each vertex of [`Surfaces`].
    pub(super) pressures: Vec<DVec3>,
}

impl JointState {
    pub(super) fn save(&self, state: &mut Saving) {
        self.standing.save(state);
        state.put("colliders", &self.colliders);
        state.put("pressures", &self.pressures);
    }

    pub(super) fn load(state: &Saved) -> Result<Self> {
        let standing = Standing::load(state, 0, 0)?;
        Ok(Self { standing, colliders: state.get("colliders")?, pressures: state.get("pressures")? })
    }
}

/// What the names of the arrays of the free collider of this `index` among those begin with.
pub(super) fn free_prefix(index: usize) -> String {
    format!("{JOINT_PREFIX}free.{index}.")
}

/// On the GPU one solver has all vertices, the `union`. This saves the part of each body and of each free collider, which
/// have these `motions`, under its own name. It returns the displacements of the exact colliders' vertices.
pub(super) fn save_union(
    surfaces: &Surfaces,
    union: &VertexState,
    motions: &[FreeMotion],
    state: &mut Saving,
) -> Vec<DVec3> {
    let bodies = surfaces.body_count();
    let mut end = 0;
    for (body, piece) in surfaces.pieces.iter().filter(|piece| piece.collider.is_none()).enumerate() {
        let vertices = piece.vertices.clone();
        let within = union.standing.forces.iter().filter(|point| vertices.contains(&point.vertex));
        let forces = within.map(|&point| PointForce { vertex: point.vertex - vertices.start, ..point }).collect();
        let part = VertexState {
            standing: Standing { status: Status::default(), forces, ..union.standing },
            displacements: union.displacements[vertices.clone()].to_vec(),
            histories: union.histories[vertices.clone()].to_vec(),
        };
        if let Some(index) = body.checked_sub(bodies) {
            let state = &mut Saving { archive: state.archive, prefix: free_prefix(index) };
            part.standing.save(state);
            state.put("displacements", &part.displacements);
            state.put("motion", &motions[index..=index]);
        } else {
            part.save(&mut state.of_body(body));
        }
        end = vertices.end;
    }
    state.put("warm.collider_histories", &union.histories[end..]);
    union.displacements[end..].to_vec()
}

/// The other way. The barrier of the colliders is as stiff as any body has made it.
pub(super) fn load_union(surfaces: &Surfaces, joint: &JointState, parts: usize, state: &Saved) -> Result<VertexState> {
    let standing = Standing { status: joint.standing.status, ..Standing::default() };
    let mut union = VertexState { standing, displacements: Vec::new(), histories: Vec::new() };
    for (body, piece) in surfaces.pieces.iter().filter(|piece| piece.collider.is_none()).enumerate() {
        let part = match body.checked_sub(surfaces.body_count()) {
            Some(index) => load_free(&Saved { prefix: free_prefix(index), ..*state }, parts)?,
            None => VertexState::load(&state.of_body(body), parts)?,
        };
        let moved = |point: PointForce| PointForce { vertex: point.vertex + piece.vertices.start, ..point };
        union.standing.forces.extend(part.standing.forces.into_iter().map(moved));
        union.standing.converged &= part.standing.converged;
        union.standing.boost = union.standing.boost.max(part.standing.boost);
        union.standing.least_gap = union.standing.least_gap.min(part.standing.least_gap);
        union.displacements.extend(part.displacements);
        union.histories.extend(part.histories);
    }
    let still = || vec![History::default(); joint.colliders.len()];
    union.displacements.extend(&joint.colliders);
    union.histories.extend(state.optional("warm.collider_histories", joint.colliders.len()).unwrap_or_else(still));
    Ok(union)
}

/// The vertices of a free collider need no histories, since its motion has them.
fn load_free(state: &Saved, parts: usize) -> Result<VertexState> {
    let displacements: Vec<DVec3> = state.get("displacements")?;
    let standing = Standing::load(state, displacements.len(), parts)?;
    Ok(VertexState { standing, histories: vec![History::default(); displacements.len()], displacements })
}

/// The buffer `encounter` of format 1. Its layout must never change.
#[derive(Clone, Copy, ShaderType)]
struct OldEncounter {
    counts: [u32; 6],
    least_gap: f32,
    overflow: u32,
    flags: [u32; 3],
    boost: f32,
}

/// `problem` is the first body's.
pub(crate) fn migrate(surfaces: &Surfaces, problem: &Problem, joint: &mut Migration) -> Result<()> {
    let vertices = surfaces.rest.len();
    let state = if joint.is_from_gpu {
        let union = joint.full_order(problem, vertices)?;
        let encounter: OldEncounter = joint.record("encounter")?;
        let overflow =
            union.standing.status.overflow.max((encounter.overflow > 0).then_some([encounter.overflow as usize, 0]));
        let standing = Standing {
            status: Status { overflow, ..union.standing.status },
            boost: encounter.boost.into(),
            least_gap: encounter.least_gap.into(),
            ..Standing::default()
        };
        let pressures = joint.vectors("pressures", vertices)?;
        JointState { standing, colliders: save_union(surfaces, &union, &[], &mut joint.saving()), pressures }
    } else {
        let [boost, least_gap] = joint.number("contact")?;
        let standing = Standing { status: joint.status()?, boost, least_gap, ..Standing::default() };
        JointState { standing, colliders: joint.numbers("colliders")?, pressures: vec![DVec3::ZERO; vertices] }
    };
    state.save(&mut joint.saving());
    Ok(())
}
