// Sums `partials` into small matrices.

#import basis/moving/partials
#import lib/loops
#import lib/small

// Fᵀ M C; Cᵀ M C less what F spans; and the diagonal of Cᵀ M C as it was.
const SHARES = 0u;
const GRAM = SMALL_ROWS * SMALL_ROWS;
const LENGTHS = 2u * SMALL_ROWS * SMALL_ROWS;

fn sum_products() {
    for (var n = lane; n < GRAM_TILES; n += LANES) {
        let row = n % GRAM_ROWS;
        let column = n / GRAM_ROWS;
        var tile = mat4x4f();
        for (var run = 0u; run < RUNS; run = rolled(run + 1u)) {
            tile += partials[n * RUNS + run];
        }
        // Only the upper triangle of Cᵀ M C was summed.
        for (var k = 0u; k < select(0u, 16u, row <= FIXED_QUADS + column); k++) {
            let i = 4u * select(row - FIXED_QUADS, row, row < FIXED_QUADS) + k % 4u;
            let j = 4u * column + k / 4u;
            small[place(select(GRAM, SHARES, row < FIXED_QUADS), i, j)] = tile[k / 4u][k % 4u];
            if row >= FIXED_QUADS {
                small[place(select(GRAM, LENGTHS - j * SMALL_ROWS, i == j), j, i)] = tile[k / 4u][k % 4u];
            }
        }
    }
    storageBarrier();
    product(GRAM, vec2f(1.0, -1.0), SHARES, TRANSPOSED, SHARES, PLAIN, 4u * vec3u(COLUMN_QUADS, FIXED_QUADS, COLUMN_QUADS));
}
