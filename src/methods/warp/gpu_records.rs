//! The structs that the host shares with the kernels of a warped body.

use encase::ShaderType;
use glam::{Mat3, UVec2, Vec3, Vec4};

/// The quaternion of no rotation.
pub(super) const NO_TURN: Vec4 = Vec4::W;

/// See `kernels/methods/warp/state.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct WarpNode {
    pub(crate) linear_history: [Vec3; 4],
    pub(crate) history: [Vec3; 4],
    pub(crate) warped: Vec3,
    pub(crate) turn: Vec4,
    pub(crate) force: Vec3,
    pub(crate) change: Vec3,
    pub(crate) solved: Vec3,
    pub(crate) local: [Vec3; 2],
}

/// See `kernels/methods/warp/state.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct WarpState {
    pub(crate) rotation: Vec4,
    pub(crate) shift: Vec3,
    pub(crate) travel: [Vec3; 4],
    pub(crate) spin: [Vec3; 4],
    pub(crate) of_solution: [Vec3; 2],
    pub(crate) of_frame: [Vec3; 2],
    pub(crate) inertia: Mat3,
    pub(crate) inverse_inertia: Mat3,
    pub(crate) share: f32,
    pub(crate) stiffness: f32,
    pub(crate) idle: u32,
    pub(crate) solves: u32,
    pub(crate) strayed: u32,
}

/// See `kernels/methods/warp/state.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Domain {
    pub(crate) origin: Vec3,
    pub(crate) parent: u32,
    pub(crate) centre: Vec3,
    pub(crate) end: u32,
    pub(crate) members: UVec2,
    pub(crate) border: UVec2,
    pub(crate) spread: Mat3,
    pub(crate) rotation: Vec4,
    pub(crate) shift: Vec3,
    pub(crate) diameter: f32,
    pub(crate) joint: [Vec3; 2],
    pub(crate) offset: Vec3,
    pub(crate) axis: Vec3,
    pub(crate) pivot: Vec4,
    pub(crate) range: Vec4,
    pub(crate) real: [Vec3; 2],
    pub(crate) linear: [Vec3; 2],
    pub(crate) lever: [Vec3; 2],
    pub(crate) squared_turn: f32,
}

/// See `kernels/methods/warp/vertex.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Vertex {
    pub(crate) arm: Vec3,
    pub(crate) mass: f32,
    pub(crate) outward: Vec3,
    pub(crate) geodesic: f32,
    pub(crate) domain: u32,
    pub(crate) poisson: f32,
    pub(crate) is_free: u32,
    pub(crate) is_touchable: u32,
    pub(crate) stencil: UVec2,
    pub(crate) interfaces: UVec2,
    pub(crate) fan: UVec2,
    pub(crate) grazed: UVec2,
    pub(crate) anchor: u32,
    pub(crate) reach: f32,
    pub(crate) straightness: f32,
}

/// See `kernels/methods/warp/vertex.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct DomainVertex {
    pub(crate) arm: Vec3,
    pub(crate) vertex: u32,
}

/// See `kernels/methods/warp/vertex.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Neighbour {
    pub(crate) gradient: Vec3,
    pub(crate) vertex: u32,
}

/// See `kernels/methods/warp/vertex.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct InterfaceShare {
    pub(crate) domain: u32,
    pub(crate) share: f32,
}

/// See `kernels/methods/warp/vertex.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct FanCell {
    pub(crate) weighted_gradient: Vec3,
    pub(crate) others: [Neighbour; 3],
}

/// See `kernels/methods/warp/state.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Graze {
    pub(crate) forces: Mat3,
    pub(crate) changes: Mat3,
}

/// See `kernels/methods/warp/front.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct FrontItem {
    pub(crate) first_block: u32,
    pub(crate) first_row: u32,
    pub(crate) own_rows: u32,
    pub(crate) all_rows: u32,
    pub(crate) row: u32,
}

/// See `kernels/methods/warp/front.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct FrontRow {
    pub(crate) vertex: u32,
    pub(crate) slot: u32,
}
