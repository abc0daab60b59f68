// Small dense matrices within one workgroup. Each is named by its place in `small`, and is kept by columns.

#import lib/algebra
#import lib/loops
#import lib/workgroup

@bind var<storage, read_write> small: array<f32>;
const SMALL_ROWS = 128u;
// A share of each field's squared length that is added to it. Fields that nearly depend on others then fade out.
const RIDGE = 2e-5;
// Enough for single precision, at the sizes that fit.
const JACOBI_SWEEPS = 7u;

// Where the part of matrix `n` from row `i` and column `j` on begins.
fn block(n: u32, i: u32, j: u32) -> u32 {
    return (n * SMALL_ROWS + j) * SMALL_ROWS + i;
}

fn place(matrix: u32, i: u32, j: u32) -> u32 {
    return matrix + j * SMALL_ROWS + i;
}

fn small_column(matrix: u32, i: u32, j: u32) -> vec4f {
    let first = place(matrix, i, j);
    return vec4f(small[first], small[first + 1u], small[first + 2u], small[first + 3u]);
}

// The 4 × 4 from row 4i and column 4j on.
fn small_tile(matrix: u32, i: u32, j: u32) -> mat4x4f {
    return mat4x4f(small_column(matrix, 4u * i, 4u * j), small_column(matrix, 4u * i, 4u * j + 1u), small_column(matrix, 4u * i, 4u * j + 2u), small_column(matrix, 4u * i, 4u * j + 3u));
}

// The strides of a factor, as it is or transposed.
const PLAIN = vec2u(1u, SMALL_ROWS);
const TRANSPOSED = vec2u(SMALL_ROWS, 1u);

// out = shares.x out + shares.y A B, where `sizes` are the rows of A, its columns, and the columns of B.
fn product(out: u32, shares: vec2f, a: u32, a_strides: vec2u, b: u32, b_strides: vec2u, sizes: vec3u) {
    for (var n = lane; n < sizes.x * sizes.z; n += LANES) {
        let i = n % sizes.x;
        let j = n / sizes.x;
        var sum = 0.0;
        for (var k = 0u; k < sizes.y; k = rolled(k + 1u)) {
            sum += small[a + dot(vec2u(i, k), a_strides)] * small[b + dot(vec2u(k, j), b_strides)];
        }
        small[place(out, i, j)] = select(0.0, small[place(out, i, j)], shares.x != 0.0) + shares.y * sum;
    }
    storageBarrier();
}

fn set_identity(matrix: u32, size: u32) {
    for (var n = lane; n < size * size; n += LANES) {
        small[place(matrix, n % size, n / size)] = f32(n % size == n / size);
    }
    storageBarrier();
}

// An upper triangle T with Tᵀ gram T = I, but for the ridge on the `lengths` that the fields had. It spoils `gram`.
fn inverse_root(root: u32, gram: u32, lengths: u32, size: u32) {
    set_identity(root, size);
    for (var k = 0u; k < size; k = rolled(k + 1u)) {
        let pivot = max(small[place(gram, k, k)], 0.0) + RIDGE * small[lengths + k];
        let inverse = select(0.0, 1.0 / pivot, pivot > TINY);
        for (var n = (k + 1u) * size + lane; n < size * size; n += LANES) {
            let own = select(gram, root, n % size <= k) + n % size;
            small[place(own, 0u, n / size)] -= small[place(gram, n / size, k)] * inverse * small[place(own, 0u, k)];
        }
        storageBarrier();
        for (var i = lane; i <= k; i += LANES) {
            small[place(root, i, k)] *= sqrt(inverse);
        }
        storageBarrier();
    }
}

// One-sided Jacobi: turns the `size` columns of A, an even number, until they are orthogonal. The turn W is kept in the
// rows below A's own, so that A becomes A W = V Σ.
// A team takes each pair of columns, and shares out their rows. On software one lane is faster.
fn orthogonalize_columns(a: u32, rows: u32, size: u32) {
    let team = select(1u, min(2u * LANES / size, 16u), WIDE);
    let pair = lane / team;
    let is_busy = 2u * pair < size;
    set_identity(a + rows, size);
    for (var round = 0u; round < JACOBI_SWEEPS * (size - 1u); round = rolled(round + 1u)) {
        // Every column meets every other once in `size − 1` rounds.
        let i = select((round + pair) % (size - 1u), size - 1u, pair == 0u);
        let j = (round + size - 1u - pair % size) % (size - 1u);

        // The two squared lengths, and the product.
        var dots = vec3f(0.0);
        for (var k = lane % team; k < select(0u, rows, is_busy); k += team) {
            let entries = vec2f(small[place(a, k, i)], small[place(a, k, j)]);
            dots += entries.xyx * entries.xyy;
        }
        if WIDE {
            lane_values[lane] = vec4f(dots, 0.0);
            workgroupBarrier();
            dots = vec3f(0.0);
            for (var other = 0u; other < select(0u, team, is_busy); other++) {
                dots += lane_values[pair * team + other].xyz;
            }
            workgroupBarrier();
        }

        // The turn that makes the product zero, unless it is already.
        let apart = dots.y - dots.x;
        let tangent = 2.0 * dots.z * select(1.0, -1.0, apart < 0.0) / (abs(apart) + length(vec2f(apart, 2.0 * dots.z)) + TINY);
        let cosine = inverseSqrt(1.0 + tangent * tangent);
        let is_askew = abs(dots.z) > 1e-7 * sqrt(dots.x * dots.y) + 1e-17;
        for (var k = lane % team; k < select(0u, rows + size, is_askew); k += team) {
            let entries = vec2f(small[place(a, k, i)], small[place(a, k, j)]);
            small[place(a, k, i)] = cosine * (entries.x - tangent * entries.y);
            small[place(a, k, j)] = cosine * (entries.y + tangent * entries.x);
        }
        storageBarrier();
    }
}

fn squared_length(a: u32, rows: u32, j: u32) -> f32 {
    var sum = 0.0;
    for (var k = 0u; k < rows; k = rolled(k + 1u)) {
        sum += small[place(a, k, j)] * small[place(a, k, j)];
    }
    return sum;
}
