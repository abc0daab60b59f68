// The step's fields: [Φ U] times the small matrix of the interpolation.

#import solver/moving/floating
#import solver/moving/mix
#import solver/moving/store_columns

// As `span` has written them.
@table spans;

fn span_rows(group: u32) -> mat3x4f {
    return mat3x4f(spans(3u * group), spans(3u * group + 1u), spans(3u * group + 2u));
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let run = item_run(group, index, counts.vertices);
    for (var v = run.x; v < run.y; v += LANES) {
        for (var quad = 0u; quad < FIELD_QUADS; quad++) {
            var sum = mat3x4f();
            for (var i = 0u; i < 2u * FIELD_QUADS; i++) {
                sum += mix_tile(i, quad) * span_rows(2u * FIELD_QUADS * v + i);
            }
            store_column_rows(v * (FIELD_QUADS + 1u) + quad, sum);
        }
    }
}
