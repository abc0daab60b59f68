// The Hessian in a subspace and its inverse, in tiles of 4 × 4.

#import solver/inversion
#import solver/subspace/gradient

fn first_tile() -> u32 {
    return 0u;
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
        store_for_inversion(place, tile, inputs.mass_weight + inputs.shift, margin);
    }
    storageBarrier();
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
