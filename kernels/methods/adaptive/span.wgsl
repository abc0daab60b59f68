// The history basis Φ = U E + D F, beside U. One item per vertex and group.

#import basis/moving/mix
#import lib/items
#import methods/adaptive/coder

@records tangents: mat3x4f;
@bind var<storage> deformations: array<vec4f>;
// For each vertex the groups of Φ, and then those of U.
@records(write) spans: mat3x4f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let vertices = counts.vertices;
    let run = item_run(group, lane, vertices * FIELD_QUADS);
    for (var item = run.x; item < run.y; item += LANES) {
        let v = item % vertices;
        let quad = item / vertices;
        var sum = mat3x4f();
        for (var i = 0u; i < FIELD_QUADS; i++) {
            sum += mix_tile(i, quad) * tangents(v * FIELD_QUADS + i);
        }
        for (var j = 0u; j < HISTORY; j++) {
            let deformed = deformations[j * vertices + v];
            let shares = mix_row(SIZE + j, quad);
            sum += mat3x4f(shares * deformed.x, shares * deformed.y, shares * deformed.z);
        }
        set_spans(2u * FIELD_QUADS * v + quad, sum);
        set_spans(2u * FIELD_QUADS * v + FIELD_QUADS + quad, tangents(v * FIELD_QUADS + quad));
    }
}
