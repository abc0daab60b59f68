// x = Φ diag(gains) Φᵀ b

#import methods/warp/modes

@table gains;
@bind var<storage, read_write> solution: array<vec4f>;
var<workgroup> amplitudes: array<vec4f, QUADS>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    for (var quad = lane; quad < QUADS; quad += LANES) {
        var sum = vec4f(0.0);
        for (var run = 0u; run < RUNS; run++) {
            sum += partials[run * QUADS + quad];
        }
        amplitudes[quad] = sum * gains(quad);
    }
    workgroupBarrier();
    let run = vertex_run(group, lane);
    let end = min(run.y, vertices_to_solve());
    var sums: array<vec3f, ITEMS>;
    for (var quad = 0u; quad < QUADS; quad++) {
        let own = amplitudes[quad];
        for (var v = run.x; v < end; v += LANES) {
            sums[(v - run.x) / LANES] += own * mode_rows(v, quad);
        }
    }
    for (var v = run.x; v < end; v += LANES) {
        solution[v] = vec4f(sums[(v - run.x) / LANES], 0.0);
    }
}
