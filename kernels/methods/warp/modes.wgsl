// The modes of a warped body, in `QUADS` groups of four.

#import methods/warp/state

// For each vertex and group, its three rows.
@records modes: mat3x4f;
@bind var<storage> state: WarpState;
// Φᵀ b, in `RUNS` parts.
@bind var<storage, read_write> partials: array<vec4f>;

fn mode_rows(v: u32, quad: u32) -> mat3x4f {
    return modes(v * QUADS + quad);
}

fn vertices_to_solve() -> u32 {
    return counts.vertices * (1u - state.idle);
}
