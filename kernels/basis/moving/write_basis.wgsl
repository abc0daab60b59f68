// Writes B into the solver's basis. One item per vertex and group.

#import basis/moving/fixed
#import basis/moving/mix
#import lib/items

@records columns: mat3x4f;
@records(write) basis: mat3x4f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let vertices = counts.vertices;
    let run = item_run(group, lane, vertices * FIELD_QUADS);
    for (var item = run.x; item < run.y; item += LANES) {
        let v = item % vertices;
        let quad = item / vertices;
        var rows = mat3x4f();
        for (var i = 0u; i < FIXED_QUADS; i++) {
            rows += mix_tile(i, quad) * fixed_rows(v, i);
        }
        for (var i = 0u; i <= quad; i++) {
            rows += mix_tile(FIXED_QUADS + i, quad) * columns(v * (FIELD_QUADS + 1u) + i);
        }
        set_basis(v * QUADS + FIXED_QUADS + quad, rows);
    }
}
