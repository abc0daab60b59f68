//! The structs that the host shares with the kernels under `kernels/solver/affine/`, where each field is described.

use encase::ShaderType;
use glam::{Mat3, UVec4, Vec3, Vec4};

use crate::solver::gpu::records::{Material, Search};
use crate::world::Cell;

/// `Bᵀ` at one vertex for a group of four coordinates, with a column for each axis: WGSL's `mat3x4f`.
pub(crate) type Rows = [Vec4; 3];

/// A tile of 4 × 4 by columns: WGSL's `mat4x4f`.
pub(crate) type Tile = [Vec4; 4];

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Coordinates {
    pub(crate) position: Vec4,
    pub(crate) still: Vec4,
    pub(crate) load: Vec4,
    pub(crate) goal: Vec4,
    pub(crate) direction: Vec4,
    pub(crate) amplitude: Vec4,
    pub(crate) mass: Vec4,
    pub(crate) step: Vec4,
    pub(crate) gradient: Vec4,
}

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Past {
    pub(crate) history: [Vec4; 4],
    pub(crate) shape: Vec4,
}

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Memory {
    probe: Vec4,
    anchor: Vec4,
    smooth_gradient: Vec4,
    residual: Vec4,
}

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Group {
    pub(crate) coordinates: Coordinates,
    pub(crate) past: Past,
    pub(crate) memory: Memory,
}

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Upkeep {
    pub(crate) mass_weight: f32,
    pub(crate) touch_stiffness: f32,
    pub(crate) made: u32,
    pub(crate) age: u32,
    pub(crate) debt: u32,
    pub(crate) fewest: u32,
    pub(crate) last_size: f32,
    pub(crate) turn: u32,
}

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Errand {
    request: u32,
    has_anchor: u32,
    is_shortened: u32,
    distance: f32,
    slope: f32,
    products: u32,
    first_energy: f32,
    energy: f32,
}

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Progress {
    pub(crate) search: Search,
    pub(crate) rotation: Vec4,
    pub(crate) shift: Vec3,
    pub(crate) order: u32,
    pub(crate) upkeep: Upkeep,
    pub(crate) errand: Errand,
    pub(crate) points: u32,
}

#[derive(Clone, Debug, ShaderType)]
pub(crate) struct AffineState {
    pub(crate) progress: Progress,
    #[shader(size(runtime))]
    pub(crate) groups: Vec<Group>,
}

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Costs {
    pub(super) turns: u32,
    pub(super) allowance: u32,
    pub(super) per_pass: u32,
    pub(super) per_stiffness: u32,
    pub(super) per_inverse: u32,
    pub(super) per_cull: u32,
    pub(super) per_pair_row: u32,
    pub(super) per_touch_row: u32,
}

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Matrices {
    pub(crate) x: Rows,
    pub(crate) y: Rows,
    pub(crate) z: Rows,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct CubatureCell {
    corners: UVec4,
    gradients: Mat3,
    material: Material,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct PointMass {
    pub(crate) vertex: u32,
    pub(crate) mass: f32,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct PartialForce {
    force: Vec4,
    volume: f32,
}

/// See `kernels/physics/tangent.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Tangent {
    u: Mat3,
    v: Mat3,
    scaling: Mat3,
    twist: Vec3,
    flip: Vec3,
}

impl AffineState {
    /// Before the first step, with no motion, for a basis that is orthonormal in the mass.
    pub(crate) fn at_rest(quads: usize, points: usize) -> Self {
        let progress = Progress { rotation: Vec4::W, points: points as u32, ..Progress::default() };
        let group = Group { coordinates: Coordinates { mass: Vec4::ONE, ..Default::default() }, ..Group::default() };
        Self { progress, groups: vec![group; quads] }
    }
}

impl CubatureCell {
    /// Its volume is its weight.
    pub(crate) fn new(cell: &Cell) -> Self {
        let [_, a, b, c] = cell.gradients.map(|gradient| gradient.as_vec3());
        let material = Material::new(&cell.material, cell.volume);
        Self { corners: cell.vertices.into(), gradients: Mat3::from_cols(a, b, c), material }
    }
}

/// The four values from `first` on, with zeros from `count` on.
pub(crate) fn quad_of(first: usize, count: usize, value: impl Fn(usize) -> f64) -> Vec4 {
    Vec4::from_array(std::array::from_fn(|k| if first + k < count { value(first + k) as f32 } else { 0.0 }))
}
