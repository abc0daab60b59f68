// The floating frame of a moving subspace; see `Moving`.

#import lib/algebra
#import solver/inputs

struct Floating {
    // The body's rotation before the step, and Σ m (X − X̄)(X − X̄)ᵀ.
    rotation: vec4f,
    spread: mat3x3f,
    // The share of the deformation outside the basis that outlasts a step.
    keep: f32,
    // Whether the method has left what it knows.
    strayed: u32,
}

// Sums over some vertices of m x (X − X̄)ᵀ, with m x as the last column.
struct Moments {
    // For the displacement from the frame's origin, and for the step by which the body would coast.
    here: mat4x3f,
    ahead: mat4x3f,
}
