// One invocation per tile and run of vertices.

#import solver/moving/columns
#import solver/moving/fixed
#import solver/moving/partials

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
        tile += fixed_rows(v, row) * transpose(column_rows(v * COLUMN_QUADS + column) * arm_and_mass(v).w);
    }
    for (var v = run * count; v < end && row >= FIXED_QUADS && row <= FIXED_QUADS + column; v++) {
        tile += column_rows(v * COLUMN_QUADS + row - FIXED_QUADS) * transpose(column_rows(v * COLUMN_QUADS + column) * arm_and_mass(v).w);
    }
    if row < GRAM_ROWS {
        partials[(column * GRAM_ROWS + row) * RUNS + run] = tile;
    }
}
