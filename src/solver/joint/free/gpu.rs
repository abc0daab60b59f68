//! The stages of the free colliders in kernels: one dispatch for all before the joint solve, and one after it.

use glam::{DVec3, Quat, UVec2, Vec4};

use super::FreeMotion;
use crate::Result;
use crate::gpu::{Buffers, Constants, Kernel};
use crate::physics::Pose;
use crate::solver::Cubature;
use crate::solver::gpu::{narrowed, widened};
use crate::solver::joint::records::{FreeFacts, FreeState};
use crate::solver::joint::{Guest, Surfaces};
use crate::world::Solid;

/// A group of coordinates for the shift, and one for the turn.
const QUADS: usize = 2;
const LANES: usize = 64;

pub(crate) struct FreeKernels {
    pub(crate) enter: Kernel,
    pub(crate) leave: Kernel,
}

impl FreeKernels {
    /// On the joint solver's `buffers`. None if there is no free collider.
    pub(crate) fn new(buffers: &Buffers, surfaces: &Surfaces, constants: Constants) -> Result<Option<Self>> {
        let count = surfaces.free_pieces().count();
        if count == 0 {
            return Ok(None);
        }
        let constants = constants.count("LANES", LANES).count("FIRST_FREE", surfaces.first_free());
        let enter = buffers.kernel("solver/joint/free/enter", &constants, count)?;
        let leave = buffers.kernel("solver/joint/free/leave", &constants, count)?;
        Ok(Some(Self { enter, leave }))
    }
}

/// A free collider as the joint solver takes a reduced body. [`FreeKernels`] stand for its own.
pub(crate) fn guest() -> Guest {
    Guest {
        linearize: Vec::new(),
        advance: Vec::new(),
        constants: Constants::default(),
        quads: QUADS,
        cubature: Cubature::default(),
        is_jumping: true,
    }
}

/// Adds what `kernels/solver/joint/free/motion.wgsl` reads. `firsts` tells where each piece begins in `bases`.
pub(crate) fn add_tables(buffers: &mut Buffers, surfaces: &Surfaces, union: &Solid, firsts: &[usize]) -> Result<()> {
    let mut facts = Vec::new();
    let mut vertices = Vec::new();
    for (index, piece, free) in surfaces.free_pieces() {
        let body = &free.body;
        let inverse_moments = if body.dimension() == 2 { DVec3::Z / free.moments.z } else { free.moments.recip() };
        facts.push(FreeFacts {
            axes: free.axes.as_quat().into(),
            inverse_moments: inverse_moments.as_vec3(),
            mass: body.mass as f32,
            centre: (body.centre - union.centre).as_vec3(),
            first_basis: firsts[index] as u32,
            vertices: UVec2::new(piece.vertices.start as u32, piece.vertices.end as u32),
        });
        let at_rest = body.mesh.vertices.iter().zip(&body.masses);
        vertices.extend(at_rest.map(|(rest, &mass)| (rest - body.centre).extend(mass).as_vec4()));
    }
    buffers.records("free_facts", &facts)?;
    buffers.records::<Vec4>("free_vertices", &vertices)?;

    // A binding cannot be empty.
    let mut states: Vec<_> = surfaces.free_pieces().map(|(_, _, free)| state_of(&FreeMotion::first(free))).collect();
    states.resize(states.len().max(1), FreeState::default());
    buffers.filled("free_states", &states)
}

pub(crate) fn read_motions(buffers: &Buffers, count: usize) -> Result<Vec<FreeMotion>> {
    let motion = |state: &FreeState| FreeMotion {
        moved: Pose { position: state.shift.as_dvec3(), rotation: Quat::from_vec4(state.rotation).as_dquat() },
        linear: widened(&state.linear),
        angular: widened(&state.angular),
    };
    Ok(buffers.read("free_states", count)?.iter().map(motion).collect())
}

pub(crate) fn write_motions(buffers: &Buffers, motions: &[FreeMotion]) {
    if !motions.is_empty() {
        buffers.write("free_states", &motions.iter().map(state_of).collect::<Vec<_>>());
    }
}

fn state_of(motion: &FreeMotion) -> FreeState {
    FreeState {
        rotation: motion.moved.rotation.as_quat().into(),
        shift: motion.moved.position.as_vec3(),
        linear: narrowed(&motion.linear),
        angular: narrowed(&motion.angular),
    }
}
