// Φᵀ b. One invocation per group of modes and run of vertices.

#import methods/warp/modes

@bind var<storage> right: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let run = (inputs.vertices + RUNS - 1u) / RUNS;
    var sum = vec4f(0.0);
    for (var v = id.x / QUADS * run; v < min((id.x / QUADS + 1u) * run, vertices_to_solve()); v++) {
        sum += mode_rows(v, id.x % QUADS) * right[v].xyz;
    }
    partials[id.x] = sum;
}
