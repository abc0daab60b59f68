//! The structs that the host shares with the solvers' kernels, where each field is described.

use crate::gpu::shared_struct;
use crate::solver::Status;

/// A `vec3f` with its padding, or a `vec4f`.
type Vector = [f32; 4];

shared_struct! {
    struct Inputs {
        still: Vector, coasting: Vector, guess: Vector, load: Vector,
        acceleration: [f32; 3], rate: f32, angular: [f32; 3], inertia: f32,
        mass_weight: f32, viscosity: f32, pulls: u32,
        mass: f32, diagonal: f32, gap: f32, stiffness: f32, sticking: f32, shift: f32,
        tolerance: f32, iterations: u32, cg_iterations: u32,
        touchable: u32, candidates: u32, vertices: u32, points: u32,
    }
}

shared_struct! {
    struct Shape { size: Vector, counts: [u32; 3], kind: u32, first: u32, side: f32, _end: [u32; 2] }
}

shared_struct! {
    struct Part { position: [f32; 3], friction: f32, rotation: Vector, turned: Vector, moved: Vector, shape: Shape }
}

shared_struct! {
    struct Pull { goal: [f32; 3], stiffness: f32, force: [f32; 3], vertex: u32, anchor: u32, _end: [u32; 3] }
}

shared_struct! {
    struct Pair { carried: Vector, start: Vector, normal: Vector, guard: Vector, motion: Vector, heading: Vector }
}

shared_struct! {
    struct Touch {
        gradient: [f32; 3], vertex: u32, diagonal: [f32; 3], source: u32, off_diagonal: [f32; 3], gap_share: f32,
    }
}

shared_struct! {
    struct Search {
        _bracket: [f32; 6], phase: u32, _line: [u32; 19], touches: u32,
        iterations: u32, unconverged: u32, blocked: u32, overflow: u32, non_finite: u32,
    }
}

impl Search {
    pub(super) const TRY: u32 = 1;
    pub(super) const DONE: u32 = 3;

    pub(super) fn status(&self, candidates: usize) -> Status {
        Status {
            iterations: self.iterations.into(),
            unconverged: self.unconverged.into(),
            blocked: self.blocked.into(),
            overflow: (self.overflow > 0).then_some([self.overflow as usize, candidates]),
            strayed: None,
            non_finite: self.non_finite != 0,
        }
    }
}

shared_struct! {
    struct Progress { search: Search, rotation: Vector, shift: [f32; 3], upkeep: [u32; 8], points: u32 }
}

shared_struct! {
    struct Coordinates {
        position: Vector, history: [Vector; 4], shape: Vector, load: Vector,
        step: Vector, direction: Vector, gradient: Vector,
    }
}

shared_struct! {
    struct Costs {
        turns: u32, allowance: u32,
        per_pass: u32, per_stiffness: u32, per_extra: u32, per_cull: u32, per_pair_row: u32, per_touch_row: u32,
    }
}

shared_struct! {
    struct Node {
        step: Vector, direction: Vector, gradient: Vector, still: Vector, load: Vector, goal: Vector,
        history: [Vector; 4], touch: [Vector; 3],
    }
}

shared_struct! {
    struct Cg { done: u32, iteration: u32, _scalars: [f32; 5] }
}

shared_struct! {
    struct NodalState { search: Search, cg: Cg, last_cg: Cg }
}

shared_struct! {
    struct Krylov { residual: Vector, search: Vector, image: Vector, inverse: [Vector; 2], touch: [Vector; 2] }
}

shared_struct! {
    struct Aggregate { rotation: [Vector; 3], sums: [Vector; 2], damping: f32, _end: [u32; 3] }
}

shared_struct! {
    struct Slot {
        pose: Vector, history: [Vector; 4], step: Vector, direction: Vector, gradient: Vector, residual: Vector,
        search: [f32; 3], strength: f32,
    }
}

shared_struct! {
    struct HandleProgress { search: Search, upkeep: [u32; 8], stage: u32, _end: [u32; 5] }
}

shared_struct! {
    struct HandleNode { last: Vector, history: [Vector; 4], load: Vector, unmoved: Vector, motion: Vector }
}

shared_struct! {
    struct Tangent { u: [Vector; 3], v: [Vector; 3], scaling: [Vector; 3], twist: Vector, flip: Vector }
}
