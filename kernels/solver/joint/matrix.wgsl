// Reads the matrices of the parties.

#import lib/table
#import solver/joint/parties

@bind var matrices: Table;

fn tile_at(row: u32, column: u32) -> mat4x4f {
    let i = tile_place(row, column);
    return mat4x4f(textureLoad(matrices, at(i)), textureLoad(matrices, at(i + 1u)), textureLoad(matrices, at(i + 2u)), textureLoad(matrices, at(i + 3u)));
}
