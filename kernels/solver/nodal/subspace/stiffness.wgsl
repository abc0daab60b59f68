// Sums the stiffness within the subspace over the clusters. An invocation takes a row of tiles of a lower block.

#import solver/nodal/subspace/pieces
#import solver/nodal/turns

@bind var<storage> state: NodalState;
// See `tangents`.
@records cluster_tangents: mat3x3f;
// For each entry of those, a tile for each lower block.
@records moments: mat4x4f;
@records(write) subspace_stiffness: TileRow;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let is_due = renews_stiffness() && id.x < 3u * LOWER_TILES * PIECES;
    let block = id.x / 3u % LOWER_TILES;
    let axis = vec3f(vec3u(id.x % 3u) == vec3u(0u, 1u, 2u));
    let clusters = pieces(min(id.x / (3u * LOWER_TILES), PIECES - 1u)).clusters;
    var row = TileRow();
    for (var entry = 9u * clusters.x; entry < select(0u, 9u * clusters.y, is_due); entry++) {
        let weights = axis * cluster_tangents(entry);
        let moment = moments(entry * LOWER_TILES + block);
        row = TileRow(row[0] + moment * weights.x, row[1] + moment * weights.y, row[2] + moment * weights.z);
    }
    if is_due {
        set_subspace_stiffness(id.x, row);
    }
}
