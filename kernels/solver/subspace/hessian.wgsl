// The Hessian in a subspace and its inverse, in tiles of 4 × 4.

#import lib/tiles
#import solver/subspace/gradient

// Three matrices by rows of tiles: the elastic stiffness, and the two between which the inversion goes back and forth.
@bind var<storage, read_write> tiles: array<mat4x4f, 3u * TILES>;
const TILES = QUADS * QUADS;
const LOWER_TILES = QUADS * (QUADS + 1u) / 2u;
const INVERSE = (1u + FREE_QUADS % 2u) * TILES;

// Bᵀ times four stresses.
fn stiffness_tile(point: u32, quad: u32, p: array<mat3x3f, 4>) -> mat4x4f {
    let b = shape_of(point, quad);
    return mat4x4f(contract(b, p[0]), contract(b, p[1]), contract(b, p[2]), contract(b, p[3]));
}

// K = Σₖ wₖ Bₖᵀ Cₖ Bₖ with each tangent C projected, at the position of the last trial. Every `stride`th point stands
// for those after it.
fn assemble_stiffness(stride: u32) {
    for (var point = lane * stride; point < points; point += LANES * stride) {
        let m = material_of(point);
        let t = projected(tangent(m, strains_at(point)[0], inputs.viscosity), m.weight * f32(stride));
        for (var quad = 0u; quad < QUADS; quad++) {
            let b = shape_of(point, quad);
            let x = transpose(b.x);
            let y = transpose(b.y);
            let z = transpose(b.z);
            let i = 4u * (point * QUADS + quad);
            scratch[i] = apply_tangent(t, mat3x3f(x[0], y[0], z[0]));
            scratch[i + 1u] = apply_tangent(t, mat3x3f(x[1], y[1], z[1]));
            scratch[i + 2u] = apply_tangent(t, mat3x3f(x[2], y[2], z[2]));
            scratch[i + 3u] = apply_tangent(t, mat3x3f(x[3], y[3], z[3]));
        }
    }
    storageBarrier();
    // Each item is a block of rows in one column, on the diagonal of blocks or below it.
    for (var n = lane; n < BLOCK * BLOCKS * (BLOCKS + 1u) / 2u; n += LANES) {
        let place = BLOCK * lower_tile(n / BLOCK) + vec2u(0u, n % BLOCK);
        var sums: array<mat4x4f, 4>;
        for (var point = 0u; point < select(0u, points, place.y < QUADS); point += stride) {
            let i = 4u * (point * QUADS + place.y);
            let p = array(scratch[i], scratch[i + 1u], scratch[i + 2u], scratch[i + 3u]);
            sums[0] += stiffness_tile(point, place.x, p);
            if BLOCK > 1u {
                sums[1] += stiffness_tile(point, place.x + 1u, p);
                sums[2] += stiffness_tile(point, place.x + 2u, p);
                sums[3] += stiffness_tile(point, place.x + 3u, p);
            }
        }
        for (var row = place.x; row < min(place.x + BLOCK, QUADS) && place.y < QUADS; row++) {
            tiles[row * QUADS + place.y] = sums[row - place.x];
        }
    }
    storageBarrier();
}

// Adds the mass and the touches to the stiffness.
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
            tile = with_mass(tile, inputs.mass_weight + inputs.shift, margin);
        }
        tiles[TILES + place.y * QUADS + place.x] = transpose(tile);
        tiles[TILES + place.x * QUADS + place.y] = tile;
    }
    storageBarrier();
}

// Exchanges the free coordinates. The result takes (−g, how far pins have to go) to Newton's direction.
fn invert_hessian() {
    for (var k = 0u; k < FREE_QUADS; k++) {
        let source = (1u + k % 2u) * TILES;
        for (var n = lane; n < FREE_QUADS * QUADS; n += LANES) {
            let i = n / QUADS;
            let j = n % QUADS;
            let given = array(tiles[source + k * QUADS + k], tiles[source + i * QUADS + k], tiles[source + k * QUADS + j], tiles[source + n]);
            tiles[(2u - k % 2u) * TILES + n] = exchanged(given, i == k, j == k);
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
