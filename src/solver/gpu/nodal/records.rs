//! The structs that the host shares with the kernels of full order, where each field is described.
//!
//! glam's matrices are the identity by default, where WGSL's are zero.

use encase::ShaderType;
use glam::{Mat3, UVec4, Vec3, Vec4};

use crate::solver::gpu::records::{Material, Search};

/// See `kernels/solver/nodal/node.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Node {
    pub(crate) step: Vec3,
    pub(crate) direction: Vec3,
    pub(crate) gradient: Vec3,
    pub(crate) still: Vec3,
    pub(crate) load: Vec3,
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
}

/// See `kernels/solver/nodal/cells.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct CellCorners {
    pub(crate) vertices: UVec4,
    pub(crate) slots: UVec4,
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
}

impl Member {
    pub(super) const FREE: i32 = -1;
    pub(super) const FIXED: i32 = -2;
}

/// See `kernels/solver/nodal/cg_precondition.wgsl`.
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

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct BlockInverse {
    pub(crate) diagonal: Vec3,
    pub(crate) touched: f32,
    pub(crate) off_diagonal: Vec3,
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Preconditioned {
    pub(crate) z: Vec3,
    pub(crate) touched: f32,
}

/// See `kernels/solver/nodal/krylov.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Krylov {
    pub(crate) residual: Vec3,
    pub(crate) search: Vec3,
    pub(crate) image: Vec3,
    pub(crate) inverse: [Vec3; 2],
    pub(crate) touch: [Vec3; 2],
}

/// See `kernels/solver/nodal/records.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Aggregate {
    pub(crate) rotation: Mat3,
    pub(crate) sums: [Vec4; 2],
    pub(crate) damping: f32,
}
