// The Hessian in a subspace and its inverse, in tiles of 4 × 4.

#import solver/subspace/gradient

// Three matrices by rows of tiles: the elastic stiffness, and the two between which the inversion goes back and forth.
@bind var<storage, read_write> tiles: array<mat4x4f, 3u * TILES>;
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

// K = Σₖ wₖ Bₖᵀ Cₖ Bₖ with each tangent C projected, at the published position.
fn assemble_stiffness() {
    for (var point = lane; point < points; point += LANES) {
        var g = mat3x3f();
        for (var quad = 0u; quad < QUADS; quad++) {
            g += combine(shape_of(point, quad), published[0][quad]);
        }
        let m = material_of(point);
        let t = projected(tangent(m, g, inputs.viscosity), m.weight);
        for (var quad = 0u; quad < QUADS; quad++) {
            let b = shape_of(point, quad);
            let x = transpose(b.x);
            let y = transpose(b.y);
            let z = transpose(b.z);
            let p0 = apply_tangent(t, mat3x3f(x[0], y[0], z[0]));
            let p1 = apply_tangent(t, mat3x3f(x[1], y[1], z[1]));
            let p2 = apply_tangent(t, mat3x3f(x[2], y[2], z[2]));
            let p3 = apply_tangent(t, mat3x3f(x[3], y[3], z[3]));
            let i = 3u * (point * QUADS + quad);
            scratch[i] = transpose(mat4x3f(p0[0], p1[0], p2[0], p3[0]));
            scratch[i + 1u] = transpose(mat4x3f(p0[1], p1[1], p2[1], p3[1]));
            scratch[i + 2u] = transpose(mat4x3f(p0[2], p1[2], p2[2], p3[2]));
        }
    }
    storageBarrier();
    for (var n = lane; n < LOWER_TILES; n += LANES) {
        let place = lower_tile(n);
        var tile = mat4x4f();
        for (var point = 0u; point < points; point++) {
            let b = shape_of(point, place.x);
            let i = 3u * (point * QUADS + place.y);
            tile += b.x * transpose(scratch[i]) + b.y * transpose(scratch[i + 1u]) + b.z * transpose(scratch[i + 2u]);
        }
        tiles[place.x * QUADS + place.y] = tile;
    }
    storageBarrier();
}

// Adds the mass and the touches to the stiffness, and a `margin` on the diagonal that outweighs rounding.
fn assemble_hessian(count: u32, margin: f32) {
    for (var n = lane; n < LOWER_TILES; n += LANES) {
        let place = lower_tile(n);
        var tile = tiles[place.x * QUADS + place.y];
        for (var i = 0u; i < count; i++) {
            let vertex = touches[i].vertex;
            let block = symmetric(touches[i].diagonal, touches[i].off_diagonal);
            tile += basis_rows(vertex, place.x) * block * transpose(basis_rows(vertex, place.y));
        }
        if place.x == place.y {
            // A coordinate that only pads its group gets a 1.
            let d = vec4f(tile[0].x, tile[1].y, tile[2].z, tile[3].w);
            let mass = inputs.mass_weight + inputs.shift;
            tile += diagonal_tile(select(margin * d + mass, vec4f(1.0), d + mass <= vec4f(0.0)));
        }
        tiles[TILES + place.y * QUADS + place.x] = transpose(tile);
        tiles[TILES + place.x * QUADS + place.y] = tile;
    }
    storageBarrier();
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
        let source = (1u + k % 2u) * TILES;
        for (var n = lane; n < FREE_QUADS * QUADS; n += LANES) {
            tiles[3u * TILES - source + n] = exchanged(source, n / QUADS, n % QUADS, k);
        }
        storageBarrier();
    }
}

fn apply_inverse(vector: vec4f) -> vec4f {
    publish(vector, vector);
    var product = vec4f(0.0);
    for (var j = 0u; j < select(0u, QUADS, lane < FREE_QUADS); j++) {
        product += tiles[INVERSE + lane * QUADS + j] * published[0][j];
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
            tiles[INVERSE + i * QUADS + j] += outer_tile(published[0][i], published[1][j]) + outer_tile(published[1][i], published[0][j]);
        }
        storageBarrier();
    }
}
