// Writes ∂G/∂q of each cell that has weight. One item per cell and group of coordinates.

#import solver/moving/cubature
#import solver/moving/floating
#import solver/subspace/state

// The place in `cubature` and the weight of each.
@bind var<storage> weighted: array<vec2f>;
@bind var<storage> amplitudes: array<vec4f>;
@bind var<storage, read_write> state: SubspaceState;
@table(write) shape_gradients;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = item_run(group, lane, state.progress.points * QUADS);
    for (var n = run.x; n < run.y; n += LANES) {
        let quad = n % QUADS;
        let cell = u32(weighted[n / QUADS].x);
        let corners = vec4u(cell_entry(cell, 0u));
        let first = basis_rows(corners.x, quad);
        let a = basis_rows(corners.y, quad) - first;
        let b = basis_rows(corners.z, quad) - first;
        let c = basis_rows(corners.w, quad) - first;
        let shape = transpose(mat3x3f(cell_entry(cell, 1u).xyz, cell_entry(cell, 2u).xyz, cell_entry(cell, 3u).xyz));
        let start = n / QUADS * (9u * QUADS + 1u);
        for (var j = 0u; j < 3u; j++) {
            let column = a * shape[j].x + b * shape[j].y + c * shape[j].z;
            for (var i = 0u; i < 3u; i++) {
                set_shape_gradients(start + 1u + 9u * quad + 3u * j + i, column[i]);
            }
        }
        if quad == 0u {
            set_shape_gradients(start, vec4f(cell_entry(cell, 4u).xyz, weighted[n / QUADS].y));
        }
    }
    if run.x < FIELD_QUADS {
        state.coordinates[FIXED_QUADS + run.x].shape = amplitudes[run.x];
    }
}
