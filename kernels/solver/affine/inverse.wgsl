// The dense matrices of a solve, in tiles of 4 × 4, and the inverse of its Hessian.

#import lib/tiles
#import solver/affine/vectors

// Each matrix by rows of tiles. The first two have their lower triangles only, and the inversion goes back and forth
// between the others.
@bind var<storage, read_write> tiles: array<array<mat4x4f, QUADS * QUADS>, 4>;
const STIFFNESS = 0u;
const MASSES = 1u;
const HESSIAN = 2u;
const INVERSE = HESSIAN + FREE_QUADS % 2u;

// K v and M v, summed by their `weights`. K is not read if it has none.
fn times_matrices(vector: vec4f, weights: vec2f) -> vec4f {
    publish(vector, vector);
    var product = select(vec4f(0.0), weights[MASSES] * vector, POINT_MASSES == 0u);
    let first = select(STIFFNESS, MASSES, weights[STIFFNESS] == 0.0);
    let end = select(MASSES + 1u, MASSES, POINT_MASSES == 0u);
    for (var item = first * QUADS; item < select(0u, end * QUADS, lane < QUADS); item++) {
        let quad = item % QUADS;
        let tile = tiles[item / QUADS][max(lane, quad) * QUADS + min(lane, quad)];
        let part = published[0][quad] * weights[item / QUADS];
        product += select(part * tile, tile * part, quad <= lane);
    }
    return product;
}

// M v
fn times_mass(vector: vec4f) -> vec4f {
    if POINT_MASSES == 0u {
        return vector;
    }
    return times_matrices(vector, vec2f(0.0, 1.0));
}

fn mass_tile(row: u32, column: u32) -> mat4x4f {
    if POINT_MASSES == 0u {
        return diagonal_tile(vec4f(f32(row == column)));
    }
    return tiles[MASSES][row * QUADS + column];
}

// This lane's part of the diagonal of M.
fn own_masses() -> vec4f {
    let quad = min(lane, QUADS - 1u);
    return tile_diagonal(mass_tile(quad, quad));
}

// Sets a tile of the lower triangle, and its mirror. The `margin` outweighs rounding.
fn store_hessian(row: u32, column: u32, given: mat4x4f, margin: f32) {
    var tile = given;
    if row == column {
        tile = with_mass(tile, 0.0, margin);
    }
    tiles[HESSIAN][column * QUADS + row] = transpose(tile);
    tiles[HESSIAN][row * QUADS + column] = tile;
}

// Exchanges the free coordinates. The result takes (−g, how far the held ones have to go) to Newton's direction.
fn invert_hessian() {
    storageBarrier();
    for (var k = 0u; k < FREE_QUADS; k++) {
        let source = HESSIAN + k % 2u;
        for (var n = lane; n < FREE_QUADS * QUADS; n += LANES) {
            let i = n / QUADS;
            let j = n % QUADS;
            let given = array(tiles[source][k * QUADS + k], tiles[source][i * QUADS + k], tiles[source][k * QUADS + j], tiles[source][n]);
            tiles[HESSIAN + 1u - k % 2u][n] = exchanged(given, i == k, j == k);
        }
        storageBarrier();
    }
}

fn apply_inverse(vector: vec4f) -> vec4f {
    publish(vector, vector);
    var product = vec4f(0.0);
    for (var j = 0u; j < select(0u, QUADS, lane < FREE_QUADS); j++) {
        product += tiles[INVERSE][lane * QUADS + j] * published[0][j];
    }
    return product;
}

// The BFGS update for a `step` that changed the gradient by `change`. `descent` is the step times the old gradient.
fn update_inverse(step: vec4f, change: vec4f, descent: f32) {
    let product = apply_inverse(change);
    let dots = sum_lanes(vec4f(dot(step, change), dot(product, change), 0.0, 0.0));
    if dots.x > max(-1e-3 * descent, TINY) {
        publish(step, ((0.5 + 0.5 * dots.y / dots.x) * step - product) / dots.x);
        for (var n = lane; n < FREE_QUADS * FREE_QUADS; n += LANES) {
            let i = n / FREE_QUADS;
            let j = n % FREE_QUADS;
            tiles[INVERSE][i * QUADS + j] += outer_tile(published[0][i], published[1][j]) + outer_tile(published[1][i], published[0][j]);
        }
        storageBarrier();
    }
}
