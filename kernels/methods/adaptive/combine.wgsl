// The step's fields: [Φ U] times the small matrix of the interpolation. One item per vertex and group.

#import basis/moving/mix
#import lib/items
#import solver/inputs

// As `span` has written them.
@records spans: mat3x4f;
@records(write) columns: mat3x4f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let vertices = counts.vertices;
    let run = item_run(group, lane, vertices * FIELD_QUADS);
    for (var item = run.x; item < run.y; item += LANES) {
        let v = item % vertices;
        let quad = item / vertices;
        var sum = mat3x4f();
        for (var i = 0u; i < 2u * FIELD_QUADS; i++) {
            sum += mix_tile(i, quad) * spans(2u * FIELD_QUADS * v + i);
        }
        set_columns(v * (FIELD_QUADS + 1u) + quad, sum);
    }
}
