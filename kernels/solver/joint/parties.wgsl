// The matrices of the parties of `guests`, one below another, by rows of `SIDE` tiles of four entries.

const SIDE = PARTY * QUADS;
const ALL_ROWS = (GUESTS + PARTY - 1u) / PARTY * SIDE;

fn tile_place(row: u32, column: u32) -> u32 {
    return 4u * (row * SIDE + column);
}
