// Multiplies and adds in registers, as fast as the adapter can: 64 operations a round.

@bind var<storage, read_write> results: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let seed = results[id.x % 64u] + f32(id.x);
    var a = mat4x4f(seed, seed + 1.0, seed + 2.0, seed + 3.0);
    var b = a * 0.5;
    for (var round = 0u; round < ROUNDS; round++) {
        a = mat4x4f(a[0] * 0.99 + seed, a[1] * 0.98 + seed, a[2] * 0.97 + seed, a[3] * 0.96 + seed);
        b = mat4x4f(b[0] * 0.95 + seed, b[1] * 0.94 + seed, b[2] * 0.93 + seed, b[3] * 0.92 + seed);
    }
    let sum = (a + b) * vec4f(1.0);
    // It never holds, but the compiler cannot know.
    if any(sum < vec4f(0.0)) {
        results[id.x % 64u] = sum;
    }
}
