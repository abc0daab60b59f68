// Finds B = (C − F Fᵀ M C) T, and the coordinates that the step begins with. One workgroup.
// It leaves −Fᵀ M C T above T as the mix.

#import basis/moving/products
#import basis/moving/store_mix
#import solver/affine/state

@bind var<storage, read_write> state: AffineState;

const FIXED_SIZE = 4u * FIXED_QUADS;
const FIELD_SIZE = 4u * FIELD_QUADS;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    let mix = block(3u, 0u, 0u);
    let root = block(3u, FIXED_SIZE, 0u);
    sum_products();
    inverse_root(root, GRAM, LENGTHS, FIELD_SIZE);
    product(mix, vec2f(0.0, -1.0), SHARES, PLAIN, root, PLAIN, vec3u(FIXED_SIZE, FIELD_SIZE, FIELD_SIZE));
    store_mix(mix, FIXED_SIZE + FIELD_SIZE);

    // The four columns after the fields are those of `gather`.
    let projected = place(SHARES, 0u, FIELD_SIZE);
    product(projected + FIXED_SIZE, vec2f(0.0, 1.0), root, TRANSPOSED, place(GRAM, 0u, FIELD_SIZE), PLAIN, vec3u(FIELD_SIZE, FIELD_SIZE, 4u));
    if lane < FIXED_QUADS + FIELD_QUADS {
        let starts = small_tile(projected, lane, 0u);
        state.groups[lane].coordinates.position = starts[0];
        state.groups[lane].coordinates.still = starts[1];
        state.groups[lane].coordinates.load = starts[2];
        state.groups[lane].coordinates.direction = starts[3];
    }
}
