// Reads the matrices of the parties.

#import solver/joint/parties

@table matrices;

fn tile_at(row: u32, column: u32) -> mat4x4f {
    let i = tile_place(row, column);
    return mat4x4f(matrices(i), matrices(i + 1u), matrices(i + 2u), matrices(i + 3u));
}
