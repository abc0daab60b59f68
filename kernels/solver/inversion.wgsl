// Inverts a Hessian of `QUADS` groups of coordinates within one workgroup, in tiles of 4 × 4.
// The kernel that imports this gives `first_tile()`, where those of its own one of the `INVERSES` begin.

#import lib/algebra
#import lib/workgroup

// Three matrices by rows of tiles: the elastic stiffness, and the two between which the inversion goes back and forth.
@bind var<storage, read_write> tiles: array<mat4x4f, 3u * TILES * INVERSES>;
const TILES = QUADS * QUADS;
const LOWER_TILES = QUADS * (QUADS + 1u) / 2u;
const INVERSE = (1u + FREE_QUADS % 2u) * TILES;

// Row and column of tile `n` of the lower triangle.
fn lower_tile(n: u32) -> vec2u {
    let row = u32(0.5 * (sqrt(8.0 * f32(n) + 2.0) - 1.0));
    return vec2u(row, n - row * (row + 1u) / 2u);
}

fn diagonal_tile(d: vec4f) -> mat4x4f {
    return mat4x4f(d.x, 0.0, 0.0, 0.0, 0.0, d.y, 0.0, 0.0, 0.0, 0.0, d.z, 0.0, 0.0, 0.0, 0.0, d.w);
}

fn outer_tile(a: vec4f, b: vec4f) -> mat4x4f {
    return mat4x4f(a * b.x, a * b.y, a * b.z, a * b.w);
}

// Takes a tile of the lower triangle, and adds `mass` and a `margin` on the diagonal that outweighs rounding.
fn store_for_inversion(place: vec2u, given: mat4x4f, mass: f32, margin: f32) {
    var tile = given;
    if place.x == place.y {
        // A coordinate that only pads its group gets a 1.
        let d = vec4f(tile[0].x, tile[1].y, tile[2].z, tile[3].w);
        tile += diagonal_tile(select(margin * d + mass, vec4f(1.0), d + mass <= vec4f(0.0)));
    }
    tiles[first_tile() + TILES + place.y * QUADS + place.x] = transpose(tile);
    tiles[first_tile() + TILES + place.x * QUADS + place.y] = tile;
}

fn scale_columns(a: mat4x4f, factors: vec4f) -> mat4x4f {
    return mat4x4f(a[0] * factors.x, a[1] * factors.y, a[2] * factors.z, a[3] * factors.w);
}

fn scale_rows(a: mat4x4f, factors: vec4f) -> mat4x4f {
    return mat4x4f(a[0] * factors, a[1] * factors, a[2] * factors, a[3] * factors);
}

// Tile (i, j) after Gauss–Jordan elimination has traded the unknowns of group `k` for their equations. They go one by
// one: through the inverse of the whole pivot tile, stiff contacts would drown the mass in rounding.
fn exchanged(source: u32, i: u32, j: u32, k: u32) -> mat4x4f {
    var pivot = tiles[source + k * QUADS + k];
    var left = tiles[source + i * QUADS + k];
    var right = tiles[source + k * QUADS + j];
    var tile = tiles[source + i * QUADS + j];
    for (var n = 0u; n < 4u; n++) {
        let unit = vec4f(vec4u(n) == vec4u(0u, 1u, 2u, 3u));
        let rest = 1.0 - unit;
        let inverse = 1.0 / max(abs(dot(pivot * unit, unit)), TINY);
        let column = (pivot * unit * rest + unit) * inverse;
        let row = unit - unit * pivot * rest;
        let left_column = left * unit * inverse;
        let right_row = unit * right;
        tile -= outer_tile(left_column, right_row);
        left = scale_columns(left, rest) + outer_tile(left_column, row);
        right = scale_rows(right, rest) - outer_tile(column, right_row);
        pivot = scale_rows(scale_columns(pivot, rest), rest) + outer_tile(column, row);
    }
    if i == k {
        left = pivot;
        tile = right;
    }
    if j == k {
        tile = left;
    }
    return tile;
}

// Exchanges the free coordinates. The result takes (−g, how far pins have to go) to Newton's direction.
fn invert_hessian() {
    for (var k = 0u; k < FREE_QUADS; k++) {
        let source = first_tile() + (1u + k % 2u) * TILES;
        for (var n = lane; n < FREE_QUADS * QUADS; n += LANES) {
            tiles[first_tile() + (2u - k % 2u) * TILES + n] = exchanged(source, n / QUADS, n % QUADS, k);
        }
        storageBarrier();
    }
}
