// Writes what `mix` reads.

#import lib/small
#import lib/table

@bind var mixing: TableWriter;

fn store_mix(matrix: u32, rows: u32) {
    for (var n = lane; n < rows * FIELD_QUADS; n += LANES) {
        let first = place(matrix, n / max(FIELD_QUADS, 1u), 4u * (n % max(FIELD_QUADS, 1u)));
        textureStore(mixing, at(n), vec4f(small[first], small[first + SMALL_ROWS], small[first + 2u * SMALL_ROWS], small[first + 3u * SMALL_ROWS]));
    }
}
