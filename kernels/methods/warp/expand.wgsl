// x = Φ diag(gains) Φᵀ b

#import methods/warp/modes

@bind var<storage, read_write> solution: array<vec4f>;
var<workgroup> amplitudes: array<vec4f, QUADS>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    for (var quad = lane; quad < QUADS; quad += LANES) {
        var sum = vec4f(0.0);
        for (var run = 0u; run < RUNS; run++) {
            sum += partials[run * QUADS + quad];
        }
        amplitudes[quad] = sum * textureLoad(modes, at(quad));
    }
    workgroupBarrier();
    let run = vertex_run(group, lane);
    for (var v = run.x; v < min(run.y, vertices_to_solve()); v += LANES) {
        var sum = vec3f(0.0);
        for (var quad = 0u; quad < QUADS; quad++) {
            sum += amplitudes[quad] * mode_rows(v, quad);
        }
        solution[v] = vec4f(sum, 0.0);
    }
}
