// The coarse level of `auto`: a subspace U of scalar fields, each of which carries a vector; see `Skinning`.
//
// Fields go in `QUADS` quads of four. A `mat3x4f` holds a quad's coordinates, with a column for each axis, and a *block* of a
// matrix between two quads has a tile of 4 × 4 for each two axes.

#import lib/tiles

// A part of the body with fields of its own.
struct Piece {
    // Its ranges of `piece_vertices`, of `vertex_runs`, and of the clusters.
    vertices: vec2u,
    runs: vec2u,
    clusters: vec2u,
}

// The tiles of a block for the three axes of its columns, and one of its rows.
alias TileRow = array<mat4x4f, 3>;

@records pieces: Piece;
@records piece_vertices: u32;
// `QUADS` entries for each vertex.
@table fields;

// Where a piece's matrix that has only its lower blocks keeps a row of tiles.
fn lower_tile_row(piece: u32, block: u32, axis: u32) -> u32 {
    return 3u * (piece * LOWER_TILES + block) + axis;
}
