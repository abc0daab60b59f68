// The elastic part of Uᵀ H U of each reduced body. One invocation per tile of its lower triangle.

#import lib/tiles
#import solver/joint/guests
#import solver/nodal/tangents
#import solver/nodal/turns

@bind var<storage> state: NodalState;
@bind var<storage, read_write> tiles: array<mat4x4f>;

// It is made anew after so many iterations.
const STIFFNESS_AGE = 8u;

// The derivatives by a cell's last three barycentric coordinates, for each coordinate of a group.
fn edge_motions(guest: Guest, cell: u32, quad: u32) -> array<mat3x3f, 4> {
    let v = cell_corners(cell).vertices;
    let first = guest_rows(guest, v.x, quad);
    var a = mat4x3f();
    var b = mat4x3f();
    var c = mat4x3f();
    if QUADRATIC {
        for (var i = 1u; i < NODES; i++) {
            let node = cell_nodes(NODES * cell + i);
            let motions = transpose(guest_rows(guest, node.vertex, quad) - first);
            a += motions * node.rates.x;
            b += motions * node.rates.y;
            c += motions * node.rates.z;
        }
    } else {
        a = transpose(guest_rows(guest, v.y, quad) - first);
        b = transpose(guest_rows(guest, v.z, quad) - first);
        c = transpose(guest_rows(guest, v.w, quad) - first);
    }
    return array(mat3x3f(a[0], b[0], c[0]), mat3x3f(a[1], b[1], c[1]), mat3x3f(a[2], b[2], c[2]), mat3x3f(a[3], b[3], c[3]));
}

fn works(motions: array<mat3x3f, 4>, forces: mat3x3f) -> vec4f {
    return vec4f(double_dot(motions[0], forces), double_dot(motions[1], forces), double_dot(motions[2], forces), double_dot(motions[3], forces));
}

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if !begins_solve() || state.search.iteration % STIFFNESS_AGE != 1u || id.x >= GUESTS * LOWER_TILES {
        return;
    }
    let guest = guest_of(id.x / LOWER_TILES);
    let place = lower_tile(id.x % LOWER_TILES);
    var tile = mat4x4f();
    for (var cell = guest.cells.x; cell < guest.cells.y; cell++) {
        let t = stored_tangent(cell);
        let left = edge_motions(guest, cell, place.x);
        let right = edge_motions(guest, cell, place.y);
        tile += mat4x4f(works(left, edge_forces(t, right[0])), works(left, edge_forces(t, right[1])), works(left, edge_forces(t, right[2])), works(left, edge_forces(t, right[3])));
    }
    tiles[(id.x / LOWER_TILES * QUADS + place.x) * QUADS + place.y] = tile;
}
