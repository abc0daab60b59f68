//! The structs that the host shares with the kernels of full order, where each field is described.
//!
//! glam's matrices are the identity by default, where WGSL's are zero.

use encase::ShaderType;
use glam::{Mat3, UVec2, UVec3, UVec4, Vec2, Vec3, Vec4};

use crate::solver::gpu::records::{Material, Search};

/// See `kernels/solver/nodal/node.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Node {
    pub(crate) step: Vec3,
    pub(crate) direction: Vec3,
    pub(crate) goal: Vec3,
    pub(crate) history: [Vec3; 4],
    pub(crate) touch: Mat3,
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Cg {
    pub(crate) done: u32,
    pub(crate) iteration: u32,
    pub(crate) alpha: f32,
    pub(crate) beta: f32,
    pub(crate) gamma: f32,
    pub(crate) gained: f32,
    pub(crate) recent: f32,
    pub(crate) softest: f32,
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct NodalState {
    pub(crate) search: Search,
    pub(crate) cg: Cg,
    pub(crate) last_cg: Cg,
    pub(crate) renews: u32,
    pub(crate) drift: f32,
    pub(crate) solved_in: u32,
    pub(crate) largest: f32,
    pub(crate) strain: f32,
    pub(crate) given_stiffness: Vec2,
}

/// See `kernels/solver/nodal/cells.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct CellCorners {
    pub(crate) vertices: UVec4,
    pub(crate) slots: UVec4,
}

/// See `kernels/solver/nodal/cells.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct CellNode {
    pub(crate) rates: Vec3,
    pub(crate) vertex: u32,
    pub(crate) slot: u32,
}

/// See `kernels/solver/nodal/cells.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct CellAtRest {
    pub(crate) material: Material,
    pub(crate) gradient_1: Vec3,
    pub(crate) damping: f32,
    pub(crate) gradient_2: Vec3,
    pub(crate) gradient_3: Vec3,
}

/// See `kernels/solver/nodal/members.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Member {
    pub(crate) arm: Vec3,
    pub(crate) vertex: u32,
    pub(crate) mass: f32,
    pub(crate) first: u32,
    pub(crate) end: u32,
    pub(crate) pin: i32,
    pub(crate) leaders: UVec3,
    pub(crate) first_coupling: u32,
    pub(crate) weights: Vec3,
    pub(crate) end_coupling: u32,
}

impl Member {
    pub(super) const FREE: i32 = -1;
    pub(super) const FIXED: i32 = -2;
}

/// See `kernels/solver/nodal/cg_coarse.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Compliance {
    pub(crate) shift_x: Vec3,
    pub(crate) turn_zx: f32,
    pub(crate) shift_y: Vec3,
    pub(crate) turn_zy: f32,
    pub(crate) shift_z: Vec3,
    pub(crate) turn_zz: f32,
    pub(crate) turn_x: Vec3,
    pub(crate) turn_y: Vec3,
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Course {
    pub(crate) step: Vec3,
    pub(crate) direction: Vec3,
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct PackedTangent {
    pub(crate) gradient_1: Vec3,
    pub(crate) scaling_xx: f32,
    pub(crate) gradient_2: Vec3,
    pub(crate) scaling_yy: f32,
    pub(crate) gradient_3: Vec3,
    pub(crate) scaling_zz: f32,
    pub(crate) axis_1: Vec3,
    pub(crate) scaling_yz: f32,
    pub(crate) axis_2: Vec3,
    pub(crate) scaling_zx: f32,
    pub(crate) twist: Vec3,
    pub(crate) scaling_xy: f32,
    pub(crate) flip: Vec3,
}

/// See `kernels/solver/nodal/assemble.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct MeshEdge {
    pub(crate) vertices: UVec2,
    pub(crate) slots: UVec2,
    pub(crate) first: u32,
    pub(crate) end: u32,
}

/// See `kernels/solver/nodal/assemble.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct EdgeCell {
    pub(crate) nodes: UVec2,
    pub(crate) cell: u32,
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Coupling {
    pub(crate) by_x: Vec3,
    pub(crate) neighbour: u32,
    pub(crate) by_y: Vec3,
    pub(crate) by_z: Vec3,
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct VertexForces {
    pub(crate) gradient: Vec3,
    pub(crate) touch: [Vec3; 2],
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Linearized {
    pub(crate) position: Vec3,
    pub(crate) stiffness: [Vec3; 2],
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct VertexBlocks {
    pub(crate) inverse: [Vec3; 2],
    pub(crate) touch: [Vec3; 2],
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Krylov {
    pub(crate) solution: Vec3,
    pub(crate) residual: Vec3,
    pub(crate) search: Vec3,
    pub(crate) image: Vec3,
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Multiplied {
    pub(crate) krylov: Krylov,
    pub(crate) preconditioned: Vec3,
    pub(crate) product: Vec3,
}

/// See `kernels/solver/nodal/cg_restrict.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Follower {
    pub(crate) vertex: u32,
    pub(crate) weight: f32,
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct CoarseMotion {
    pub(crate) shift: Vec3,
    pub(crate) turn: Vec3,
    pub(crate) centre: Vec3,
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Aggregate {
    pub(crate) rotation: Mat3,
    pub(crate) centre: Vec3,
    pub(crate) damping: f32,
    pub(crate) sums: [Vec4; 2],
    pub(crate) for_residual: [Vec3; 2],
    pub(crate) for_image: [Vec3; 2],
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct ExtraBlock {
    pub(crate) diagonal: Vec3,
    pub(crate) holds: f32,
    pub(crate) off_diagonal: Vec3,
}
