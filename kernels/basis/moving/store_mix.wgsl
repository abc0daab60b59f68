// Writes what `mix` reads.

#import lib/small

@table(write) mixing;

fn store_mix(matrix: u32, rows: u32) {
    for (var n = lane; n < rows * FIELD_QUADS; n += LANES) {
        let first = place(matrix, n / max(FIELD_QUADS, 1u), 4u * (n % max(FIELD_QUADS, 1u)));
        set_mixing(n, vec4f(small[first], small[first + SMALL_ROWS], small[first + 2u * SMALL_ROWS], small[first + 3u * SMALL_ROWS]));
    }
}
