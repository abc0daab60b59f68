// The products in the mass of the columns with F and with each other. One invocation per tile and run of vertices.

#import basis/moving/fixed
#import basis/moving/partials

// The fields, in groups of four at each vertex.
@records columns: mat3x4f;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // Neighbouring invocations take the same branch.
    let row = id.x / (RUNS * COLUMN_QUADS);
    let column = id.x % COLUMN_QUADS;
    let run = id.x / COLUMN_QUADS % RUNS;
    let count = (counts.vertices + RUNS - 1u) / RUNS;
    let end = min((run + 1u) * count, counts.vertices);
    var tile = mat4x4f();
    for (var v = run * count; v < end && row < FIXED_QUADS; v++) {
        tile += fixed_rows(v, row) * transpose(columns(v * COLUMN_QUADS + column) * rest_vertices(v).mass);
    }
    for (var v = run * count; v < end && row >= FIXED_QUADS && row <= FIXED_QUADS + column; v++) {
        tile += columns(v * COLUMN_QUADS + row - FIXED_QUADS) * transpose(columns(v * COLUMN_QUADS + column) * rest_vertices(v).mass);
    }
    if row < GRAM_ROWS {
        partials[(column * GRAM_ROWS + row) * RUNS + run] = tile;
    }
}
