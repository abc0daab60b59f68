// The step's fields: [Φ U] times the small matrix of the interpolation.

#import methods/adaptive/coder
#import solver/moving/floating

@bind var<storage> spans: array<mat3x4f>;
@bind var<storage, read_write> columns: array<mat3x4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let run = item_run(group, index, inputs.vertices);
    for (var v = run.x; v < run.y; v += LANES) {
        for (var quad = 0u; quad < FIELD_QUADS; quad++) {
            var sum = mat3x4f();
            for (var i = 0u; i < 2u * FIELD_QUADS; i++) {
                sum += transpose(small_tile(MIX, i, quad)) * spans[2u * FIELD_QUADS * v + i];
            }
            columns[v * (FIELD_QUADS + 1u) + quad] = sum;
        }
    }
}
