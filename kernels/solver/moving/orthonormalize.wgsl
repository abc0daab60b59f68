// Finds B = (C − F Fᵀ M C) T, and the coordinates that the step begins with. One workgroup.
// It leaves −Fᵀ M C T above T as the mix.

#import solver/moving/products
#import solver/moving/store_mix
#import solver/subspace/coordinates

@bind var<storage, read_write> state: SubspaceState;
@bind var<storage, read_write> amplitudes: array<u32>;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    let fixed_size = 4u * FIXED_QUADS;
    let size = 4u * FIELD_QUADS;
    let root = block(3u, fixed_size, 0u);
    sum_products();
    inverse_root(root, GRAM, LENGTHS, size);
    product(block(3u, 0u, 0u), vec2f(0.0, -1.0), SHARES, PLAIN, root, PLAIN, vec3u(fixed_size, size, size));
    store_mix(block(3u, 0u, 0u), fixed_size + size);
    let projected = place(SHARES, 0u, size);
    product(projected + fixed_size, vec2f(0.0, 1.0), root, TRANSPOSED, place(GRAM, 0u, size), PLAIN, vec3u(size, size, 4u));
    if lane < FIXED_QUADS + FIELD_QUADS {
        let own = small_tile(projected, lane, 0u);
        state.coordinates[lane].position = own[0];
        state.coordinates[lane].history[0] = own[1];
        state.coordinates[lane].load = own[2];
        state.coordinates[lane].direction = own[3];
    }
    if lane < size {
        amplitudes[lane] = 0u;
    }
    if FIELD_QUADS > 0u && lane == 0u {
        state.progress.upkeep.made = 0u;
    }
}
