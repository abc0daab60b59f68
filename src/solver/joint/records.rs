//! The structs that the host shares with the kernels of contact between surfaces.

use encase::ShaderType;
use glam::{UVec2, UVec3, UVec4, Vec3, Vec4};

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

/// See `kernels/solver/joint/meetings.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct SurfaceVertex {
    pub(crate) rest: Vec3,
    pub(crate) is_free: u32,
    pub(crate) friction: f32,
}

/// See `kernels/solver/joint/meetings.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Facet {
    pub(crate) vertices: UVec3,
    pub(crate) owned: u32,
    pub(crate) root: u32,
}

/// See `kernels/solver/joint/meetings.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Branch {
    pub(crate) first: u32,
    pub(crate) end: u32,
    pub(crate) skip: u32,
    pub(crate) round: u32,
}

/// See `kernels/solver/joint/links.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct SpringHead {
    pub(crate) link: u32,
    pub(crate) vertex: u32,
}

/// See `kernels/solver/joint/links.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct SpringLink {
    pub(crate) next: u32,
    pub(crate) weight: f32,
}

/// See `kernels/solver/joint/links.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Spring {
    pub(crate) vertices: UVec4,
    pub(crate) weights: Vec4,
    pub(crate) hessian: [Vec3; 2],
}

/// See `kernels/solver/joint/ties.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct TiedPair {
    pub(crate) vertices: UVec2,
    pub(crate) stiffness: f32,
}

/// See `kernels/solver/joint/free/motion.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct FreeFacts {
    pub(crate) axes: Vec4,
    pub(crate) inverse_moments: Vec3,
    pub(crate) mass: f32,
    pub(crate) centre: Vec3,
    pub(crate) first_basis: u32,
    pub(crate) vertices: UVec2,
}

/// See `kernels/solver/joint/free/motion.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct FreeState {
    pub(crate) rotation: Vec4,
    pub(crate) shift: Vec3,
    pub(crate) linear: [Vec3; 4],
    pub(crate) angular: [Vec3; 4],
}
