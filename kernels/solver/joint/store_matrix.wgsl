// Writes the matrices that the next kernel reads.

#import lib/table
#import solver/joint/parties

@bind var next_matrices: TableWriter;

fn store_tile(row: u32, column: u32, tile: mat4x4f) {
    for (var k = 0u; k < 4u; k++) {
        textureStore(next_matrices, at(tile_place(row, column) + k), tile[k]);
    }
}
