// Writes B into the solver's basis. A last group, which is held at (1, 0, 0, 0), has the deformation that is kept.

#import solver/moving/columns
#import solver/moving/fixed
#import solver/moving/mix

@bind var<storage> deformation: array<vec4f>;
@bind var<storage> floating: Floating;
// The bits of the most that each field moves any vertex, which rise with it.
@bind var<storage, read_write> amplitudes: array<atomic<u32>>;
@table(write) basis;

fn store_rows(vertex: u32, quad: u32, rows: mat3x4f) {
    let i = vertex * (3u * QUADS + 1u) + 1u + 3u * quad;
    set_basis(i, rows[0]);
    set_basis(i + 1u, rows[1]);
    set_basis(i + 2u, rows[2]);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let run = item_run(group, index, counts.vertices);
    for (var quad = 0u; quad < FIELD_QUADS; quad++) {
        var most = vec4f(0.0);
        for (var v = run.x; v < run.y; v += LANES) {
            var rows = mat3x4f();
            for (var i = 0u; i < FIXED_QUADS; i++) {
                rows += mix_tile(i, quad) * fixed_rows(v, i);
            }
            for (var i = 0u; i <= quad; i++) {
                rows += mix_tile(FIXED_QUADS + i, quad) * column_rows(v * (FIELD_QUADS + 1u) + i);
            }
            store_rows(v, FIXED_QUADS + quad, rows);
            most = max(most, rows[0] * rows[0] + rows[1] * rows[1] + rows[2] * rows[2]);
        }
        for (var k = 0u; k < 4u; k++) {
            atomicMax(&amplitudes[4u * quad + k], bitcast<u32>(sqrt(most[k])));
        }
    }
    for (var v = run.x; v < run.y; v += LANES) {
        store_rows(v, QUADS - 1u, transpose(mat4x3f(floating.keep * deformation[v].xyz, vec3f(0.0), vec3f(0.0), vec3f(0.0))));
    }
}
