// Adds up the mass matrix that the grid has found.

#import lib/loops
#import solver/affine/inverse

@records partial_masses: mat4x4f;

fn sum_masses() {
    for (var item = lane; POINT_MASSES > 0u && item < LOWER_TILES; item += LANES) {
        var tile = mat4x4f();
        for (var group = 0u; group < GROUPS; group = rolled(group + 1u)) {
            tile += partial_masses(group * LOWER_TILES + item);
        }
        let place = lower_tile(item);
        tiles[MASSES][place.x * QUADS + place.y] = tile;
    }
    storageBarrier();
}
