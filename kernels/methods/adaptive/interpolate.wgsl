// The point at the blend on the geodesic from the span of Φ to that of U, from their products. One workgroup.
// It leaves the mix that takes [Φ U] to the new fields.

#import basis/moving/products
#import basis/moving/store_mix
#import lib/loops
#import methods/adaptive/coder

// sin(t θ) / sin θ. Near zero it goes by series, which leaves t where the two spans share a direction.
fn geodesic_share(t: f32, cosine: f32) -> f32 {
    let angle = acos(clamp(cosine, 0.0, 0.99));
    return select(sin(t * angle) / sin(angle), t * (1.0 + (1.0 - t * t) * (1.0 - min(cosine, 1.0)) / 3.0), cosine > 0.99);
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    let roots = vec2u(block(3u, 0u, 0u), block(3u, SIZE, 0u));
    let half = block(5u, 0u, 0u);
    let cosines = block(6u, 0u, 0u);
    let sizes = vec3u(SIZE);
    sum_products();
    for (var side = 0u; side < 2u; side = rolled(side + 1u)) {
        inverse_root(roots[side], place(GRAM, side * SIZE, side * SIZE), LENGTHS + side * SIZE, SIZE);
    }
    product(half, vec2f(0.0, 1.0), place(GRAM, 0u, SIZE), PLAIN, roots.y, PLAIN, sizes);
    product(cosines, vec2f(0.0, 1.0), roots.x, TRANSPOSED, half, PLAIN, sizes);

    // That leaves V cos Θ above W.
    orthogonalize_columns(cosines, SIZE, SIZE);
    let blend = coder_facts(0u).blend;
    let cosine = sqrt(squared_length(cosines, select(0u, SIZE, lane < SIZE), lane));
    let shares = vec2f(geodesic_share(1.0 - blend, cosine) / max(cosine, 1e-6), geodesic_share(blend, cosine));
    for (var i = 0u; i < select(0u, 2u * SIZE, lane < SIZE); i++) {
        small[place(cosines, i, lane)] *= shares[i / SIZE];
    }
    storageBarrier();
    for (var side = 0u; side < 2u; side = rolled(side + 1u)) {
        product(block(4u, side * SIZE, 0u), vec2f(0.0, 1.0), roots[side], PLAIN, cosines + side * SIZE, PLAIN, sizes);
    }
    store_mix(block(4u, 0u, 0u), 2u * SIZE);
}
