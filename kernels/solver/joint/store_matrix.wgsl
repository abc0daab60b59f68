// Writes the matrices that the next kernel reads.

#import solver/joint/parties

@table(write) next_matrices;

fn store_tile(row: u32, column: u32, tile: mat4x4f) {
    for (var k = 0u; k < 4u; k++) {
        set_next_matrices(tile_place(row, column) + k, tile[k]);
    }
}
