// One invocation per tile and run of vertices.

#import solver/moving/fixed
#import solver/moving/partials

@bind var<storage> columns: array<mat3x4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // Neighbouring invocations take the same branch.
    let row = id.x / (RUNS * COLUMN_QUADS);
    let column = id.x % COLUMN_QUADS;
    let run = id.x / COLUMN_QUADS % RUNS;
    let count = (inputs.vertices + RUNS - 1u) / RUNS;
    let end = min((run + 1u) * count, inputs.vertices);
    var tile = mat4x4f();
    for (var v = run * count; v < end && row < FIXED_QUADS; v++) {
        tile += fixed_rows(v, row) * transpose(columns[v * COLUMN_QUADS + column] * arm_and_mass(v).w);
    }
    for (var v = run * count; v < end && row >= FIXED_QUADS && row <= FIXED_QUADS + column; v++) {
        tile += columns[v * COLUMN_QUADS + row - FIXED_QUADS] * transpose(columns[v * COLUMN_QUADS + column] * arm_and_mass(v).w);
    }
    if row < GRAM_ROWS {
        partials[(column * GRAM_ROWS + row) * RUNS + run] = tile;
    }
}
