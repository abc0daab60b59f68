// Φᵀ b. One invocation per four groups of modes and run of vertices.

#import methods/warp/modes

@bind var<storage> right: array<vec4f>;

const BLOCKS = (QUADS + 3u) / 4u;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let run = (counts.vertices + RUNS - 1u) / RUNS;
    let first = 4u * (id.x % BLOCKS);
    let end = min((id.x / BLOCKS + 1u) * run, vertices_to_solve());
    var sums = mat4x4f();
    for (var v = id.x / BLOCKS * run; v < end; v++) {
        let load = right[v].xyz;
        sums += mat4x4f(mode_rows(v, first) * load, mode_rows(v, first + 1u) * load, mode_rows(v, first + 2u) * load, mode_rows(v, first + 3u) * load);
    }
    for (var quad = first; quad < min(first + 4u, QUADS); quad++) {
        partials[id.x / BLOCKS * QUADS + quad] = sums[quad - first];
    }
}
