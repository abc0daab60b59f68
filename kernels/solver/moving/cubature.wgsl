// The cells that may have weight in a moving subspace.

// For each: its vertices, three shape gradients with its centre beside them, and its material.
@table cubature;

fn cell_entry(cell: u32, k: u32) -> vec4f {
    return cubature(5u * cell + k);
}
