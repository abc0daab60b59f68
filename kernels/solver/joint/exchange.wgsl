// One of the `SIDE` stages that invert the matrix of each party. One invocation per tile.

#import lib/tiles
#import solver/joint/matrix
#import solver/joint/store_matrix

// The group of coordinates that this one exchanges.
@bind var<storage> stage: u32;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let k = stage;
    for (var n = group.x * LANES * ITEMS + lane; n < min((group.x + 1u) * LANES * ITEMS, ALL_ROWS * SIDE); n += LANES) {
        let row = n / SIDE;
        let column = n % SIDE;
        let pivot = row / SIDE * SIDE + k;
        let given = array(tile_at(pivot, k), tile_at(row, k), tile_at(pivot, column), tile_at(row, column));
        store_tile(row, column, exchanged(given, row == pivot, column == k));
    }
}
