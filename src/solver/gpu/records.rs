//! The structs that the host shares with the solvers' kernels, where each field is described.

use encase::ShaderType;
use glam::{UVec2, UVec3, UVec4, Vec2, Vec3, Vec4};

use crate::physics::Elastic;
use crate::solver::Status;

/// See `kernels/solver/inputs.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Inputs {
    pub(crate) still: Vec4,
    pub(crate) coasting: Vec4,
    pub(crate) guess: Vec4,
    pub(crate) load: Vec4,
    pub(crate) acceleration: Vec3,
    pub(crate) rate: f32,
    pub(crate) angular: Vec3,
    pub(crate) inertia: f32,
    pub(crate) mass_weight: f32,
    pub(crate) viscosity: f32,
    pub(crate) pulls: u32,
    pub(crate) stiffness_factor: f32,
    pub(crate) mass: f32,
    pub(crate) diagonal: f32,
    pub(crate) gap: f32,
    pub(crate) stiffness: f32,
    pub(crate) sticking: f32,
    pub(crate) shift: f32,
    pub(crate) tolerance: f32,
    pub(crate) iterations: u32,
    pub(crate) cg_iterations: u32,
    pub(crate) touchable: u32,
    pub(crate) candidates: u32,
    pub(crate) vertices: u32,
    pub(crate) points: u32,
}

/// See `kernels/physics/shape.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Shape {
    pub(crate) size: Vec4,
    pub(crate) counts: UVec3,
    pub(crate) kind: u32,
    pub(crate) first: u32,
    pub(crate) side: f32,
    pub(crate) is_cushioned: u32,
}

/// See `kernels/solver/cushions.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Cushion {
    vertices: UVec3,
    part: u32,
    weights: Vec3,
    level: f32,
    normal: Vec3,
    stiffness: f32,
    carried: Vec3,
    limit: f32,
}

/// See `kernels/solver/parts.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Part {
    pub(crate) position: Vec3,
    pub(crate) friction: f32,
    pub(crate) rotation: Vec4,
    pub(crate) turned: Vec4,
    pub(crate) moved: Vec3,
    pub(crate) feature_radius: f32,
    pub(crate) roots: UVec4,
    pub(crate) shape: Shape,
}

/// See `kernels/physics/laws.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Material {
    pub(crate) mu: f32,
    pub(crate) lambda: f32,
    pub(crate) law: u32,
    pub(crate) weight: f32,
}

impl Material {
    /// For a point that stands for the volume `weight`.
    pub(crate) fn new(material: &Elastic, weight: f64) -> Self {
        Self { mu: material.mu as f32, lambda: material.lambda as f32, law: material.law as u32, weight: weight as f32 }
    }
}

/// See `kernels/solver/touchable.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Touchable {
    pub(crate) rest: Vec3,
    pub(crate) vertex: u32,
}

/// See `kernels/solver/pulls.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Pull {
    pub(crate) goal: Vec3,
    pub(crate) stiffness: f32,
    pub(crate) force: Vec3,
    pub(crate) vertex: u32,
    pub(crate) axes: Vec3,
    pub(crate) anchor: u32,
}

/// See `kernels/solver/pairs.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct PairModel {
    pub(crate) grip: Vec3,
    pub(crate) force: f32,
    pub(crate) fall: Vec3,
}

/// See `kernels/solver/pairs.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Pair {
    pub(crate) carried: Vec3,
    pub(crate) vertex: u32,
    pub(crate) start: Vec3,
    pub(crate) part: u32,
    pub(crate) normal: Vec3,
    pub(crate) limit: f32,
    pub(crate) guard: Vec4,
    pub(crate) motion: Vec3,
    pub(crate) heading: Vec3,
    pub(crate) model: PairModel,
    pub(crate) trial_model: PairModel,
}

/// See `kernels/solver/touch.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Touch {
    pub(crate) gradient: Vec3,
    pub(crate) vertex: u32,
    pub(crate) diagonal: Vec3,
    pub(crate) source: u32,
    pub(crate) off_diagonal: Vec3,
    pub(crate) gap_share: f32,
    pub(crate) corners: UVec2,
    pub(crate) shares: Vec2,
}

/// See `kernels/solver/search.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Search {
    pub(crate) short: Vec2,
    pub(crate) long: Vec2,
    pub(crate) beyond: Vec2,
    pub(crate) phase: u32,
    pub(crate) iteration: u32,
    pub(crate) trials: u32,
    pub(crate) lifting: u32,
    pub(crate) share: f32,
    pub(crate) slope: f32,
    pub(crate) cautious: u32,
    pub(crate) failures: u32,
    pub(crate) converged: u32,
    pub(crate) volume: f32,
    pub(crate) pins_left: f32,
    pub(crate) wanted: f32,
    pub(crate) size: f32,
    pub(crate) pairs: u32,
    pub(crate) patches: u32,
    pub(crate) search_loops: u32,
    pub(crate) reach: f32,
    pub(crate) stiffness: f32,
    pub(crate) last_stiffness: f32,
    pub(crate) least_gap: f32,
    pub(crate) squeezed: f32,
    pub(crate) kept: f32,
    pub(crate) touches: u32,
    pub(crate) iterations: u32,
    pub(crate) unconverged: u32,
    pub(crate) blocked: u32,
    pub(crate) overflow: u32,
    pub(crate) unsearched: u32,
    pub(crate) non_finite: u32,
}

impl Search {
    pub(super) const TRY: u32 = 1;
    pub(super) const SOLVE: u32 = 2;
    pub(super) const DONE: u32 = 3;

    pub(super) fn status(&self, candidates: usize) -> Status {
        Status {
            iterations: self.iterations.into(),
            unconverged: self.unconverged.into(),
            blocked: self.blocked.into(),
            overflow: (self.overflow > 0).then_some([self.overflow as usize, candidates]),
            unsearched: self.unsearched != 0,
            strayed: None,
            non_finite: self.non_finite != 0,
        }
    }
}
