// The floating frame of a moving subspace; see `Moving`.

#import lib/algebra
#import solver/inputs

struct Floating {
    // 1 once a method has left what it knows.
    strayed: f32,
    keep: f32,
    // The body's rotation before the step, and Σ m (X − X̄)(X − X̄)ᵀ.
    rotation: vec4f,
    spread: mat3x3f,
}

// An invocation's first item of `count`, and the end of its workgroup's. It goes by `LANES`.
fn item_run(group: vec3u, lane: u32, count: u32) -> vec2u {
    return vec2u(group.x * LANES * ITEMS + lane, min((group.x + 1u) * LANES * ITEMS, count));
}
