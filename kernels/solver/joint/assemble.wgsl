// Uᵀ H U of each party, from the stiffness, the mass, the touches and the pairs. One invocation per tile, which goes
// over the vertices of its row's body.

#import lib/tiles
#import solver/joint/guests
#import solver/joint/springs
#import solver/joint/store_matrix
#import solver/nodal/state
#import solver/nodal/turns

@bind var<storage> state: NodalState;
@bind var<storage> tiles: array<mat4x4f>;
@records vertex_blocks: VertexBlocks;

// Those of a vertex times `weight`, and zero if it is not that body's.
fn weighted_rows(guest: Guest, vertex: u32, quad: u32, weight: f32) -> mat3x4f {
    let own = clamp(vertex, guest.vertices.x, guest.vertices.y - 1u);
    return guest_rows(guest, own, quad) * select(0.0, weight, own == vertex);
}

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let row = id.x / SIDE;
    let column = id.x % SIDE;
    if !begins_solve() || row >= ALL_ROWS || column > row % SIDE {
        return;
    }
    let first = row / SIDE * SIDE;
    let guest = guest_of(row / QUADS);
    let other = guest_of((first + column) / QUADS);
    let is_own = row / QUADS == (first + column) / QUADS;
    let quad = column % QUADS;
    var tile = tiles[min(row, GUESTS * QUADS - 1u) * QUADS + quad] * f32(is_own && row < GUESTS * QUADS);
    // The inner loop passes over the many vertices on which nothing acts.
    for (var v = guest.vertices.x; v < guest.vertices.y; v++) {
        var link = 0u;
        var is_touched = false;
        for (; v < guest.vertices.y; v++) {
            let place = outer_place(guest, v);
            link = select(0u, spring_heads(max(place, 1u) - 1u).link, place > 0u);
            is_touched = total(vertex_blocks(v).touch[0]) > 0.0;
            if link != 0u || is_touched {
                break;
            }
        }
        let found = min(v, guest.vertices.y - 1u);
        var forces = weighted_rows(other, found, quad, 1.0) * (unpacked_block(vertex_blocks(found).touch) * f32(is_touched && is_own));
        while link != 0u {
            let own = spring_links(link);
            let s = springs(pair_of(link));
            let near = weighted_rows(other, s.vertices.x, quad, s.weights.x) + weighted_rows(other, s.vertices.y, quad, s.weights.y);
            let far = weighted_rows(other, s.vertices.z, quad, s.weights.z) + weighted_rows(other, s.vertices.w, quad, s.weights.w);
            forces += (near + far) * (hessian_of(s) * own.weight);
            link = own.next;
        }
        tile += guest_rows(guest, found, row % QUADS) * transpose(forces);
    }
    if row == first + column {
        tile = with_mass(0.5 * (tile + transpose(tile)), mass_weight_of(guest.groups.x) + inputs.shift, 1e-5);
    }
    store_tile(first + column, row % SIDE, transpose(tile));
    store_tile(row, column, tile);
}
