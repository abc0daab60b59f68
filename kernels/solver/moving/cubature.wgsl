// The cells that may have weight in a moving subspace.

#import lib/table

// For each: its vertices, three shape gradients with its centre beside them, and its material.
@bind var cubature: Table;

fn cell_entry(cell: u32, k: u32) -> vec4f {
    return textureLoad(cubature, at(5u * cell + k));
}
