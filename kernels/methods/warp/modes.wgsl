// The modes of a warped body, in `QUADS` groups of four.

#import methods/warp/state

// The gain of each mode, and then for each vertex and group its three rows.
@table modes;
@bind var<storage> state: WarpState;
// Φᵀ b, in `RUNS` parts.
@bind var<storage, read_write> partials: array<vec4f>;

fn mode_rows(v: u32, quad: u32) -> mat3x4f {
    let i = QUADS + 3u * (v * QUADS + quad);
    return mat3x4f(modes(i), modes(i + 1u), modes(i + 2u));
}

fn vertices_to_solve() -> u32 {
    return counts.vertices * (1u - state.idle);
}
