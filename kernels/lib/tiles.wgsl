// Symmetric matrices in tiles of 4 × 4, and their inversion.

#import lib/algebra

// Of a matrix with `QUADS` tiles a side.
const LOWER_TILES = QUADS * (QUADS + 1u) / 2u;

fn lower_index(row: u32, column: u32) -> u32 {
    return row * (row + 1u) / 2u + column;
}

// Row and column of tile `n` of the lower triangle.
fn lower_tile(n: u32) -> vec2u {
    let row = u32(0.5 * (sqrt(8.0 * f32(n) + 2.0) - 1.0));
    return vec2u(row, n - row * (row + 1u) / 2u);
}

fn diagonal_tile(d: vec4f) -> mat4x4f {
    return mat4x4f(d.x, 0.0, 0.0, 0.0, 0.0, d.y, 0.0, 0.0, 0.0, 0.0, d.z, 0.0, 0.0, 0.0, 0.0, d.w);
}

fn tile_diagonal(tile: mat4x4f) -> vec4f {
    return vec4f(tile[0].x, tile[1].y, tile[2].z, tile[3].w);
}

fn outer_tile(a: vec4f, b: vec4f) -> mat4x4f {
    return mat4x4f(a * b.x, a * b.y, a * b.z, a * b.w);
}

// A tile of the diagonal with `mass`, and with a `margin` that outweighs rounding.
fn with_mass(tile: mat4x4f, mass: f32, margin: f32) -> mat4x4f {
    // A coordinate that only pads its group gets a 1.
    let d = tile_diagonal(tile);
    return tile + diagonal_tile(select(margin * d + mass, vec4f(1.0), d + mass <= vec4f(0.0)));
}

fn scale_columns(a: mat4x4f, factors: vec4f) -> mat4x4f {
    return mat4x4f(a[0] * factors.x, a[1] * factors.y, a[2] * factors.z, a[3] * factors.w);
}

fn scale_rows(a: mat4x4f, factors: vec4f) -> mat4x4f {
    return mat4x4f(a[0] * factors, a[1] * factors, a[2] * factors, a[3] * factors);
}

// Tile (i, j) after Gauss–Jordan elimination has traded the unknowns of group k for their equations, from the tiles
// (k, k), (i, k), (k, j) and (i, j), and from whether i and j are k. The unknowns go one by one: through the inverse of
// the whole pivot tile, stiff contacts would drown the mass in rounding.
fn exchanged(given: array<mat4x4f, 4>, in_row: bool, in_column: bool) -> mat4x4f {
    var pivot = given[0];
    var left = given[1];
    var right = given[2];
    var tile = given[3];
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
    if in_row {
        left = pivot;
        tile = right;
    }
    if in_column {
        tile = left;
    }
    return tile;
}
