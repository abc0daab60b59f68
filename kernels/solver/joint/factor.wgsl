// Inverts Uᵀ H U of each reduced body, with the diagonal blocks of contact.

#import solver/joint/guests
#import solver/nodal/tangents

@bind var<storage> state: NodalState;
@bind var<storage> corners: array<vec4f>;
// The vertices of each body that anything touches.
@bind var<storage, read_write> touched: array<u32>;

// The elastic part is made anew after so many iterations.
const STIFFNESS_AGE = 8u;

// The differences along a cell's edges, for each coordinate of a group.
fn edge_motions(v: vec4u, quad: u32) -> array<mat3x3f, 4> {
    let first = guest_rows(v.x, quad);
    let a = transpose(guest_rows(v.y, quad) - first);
    let b = transpose(guest_rows(v.z, quad) - first);
    let c = transpose(guest_rows(v.w, quad) - first);
    return array(mat3x3f(a[0], b[0], c[0]), mat3x3f(a[1], b[1], c[1]), mat3x3f(a[2], b[2], c[2]), mat3x3f(a[3], b[3], c[3]));
}

fn works(motions: array<mat3x3f, 4>, forces: mat3x3f) -> vec4f {
    return vec4f(double_dot(motions[0], forces), double_dot(motions[1], forces), double_dot(motions[2], forces), double_dot(motions[3], forces));
}

fn stiffness_tile(place: vec2u, wanted: bool) -> mat4x4f {
    var tile = mat4x4f();
    for (var cell = guest.cells.x; cell < select(0u, guest.cells.y, wanted); cell++) {
        let v = textureLoad(cell_indices, at(2u * cell));
        let t = stored_tangent(cell);
        let left = edge_motions(v, place.x);
        let right = edge_motions(v, place.y);
        tile += mat4x4f(works(left, edge_forces(t, right[0])), works(left, edge_forces(t, right[1])), works(left, edge_forces(t, right[2])), works(left, edge_forces(t, right[3])));
    }
    return tile;
}

fn contact_block(vertex: u32) -> mat3x3f {
    let slot = u32(facts_of(vertex).z);
    return touch_block(vertex, state.search.touches) + symmetric(corners[slot].xyz, corners[CORNERS + slot].xyz);
}

// Returns how many there are.
fn list_touched() -> u32 {
    let run = rows_of(guest.vertices.y - guest.vertices.x);
    let own = min(guest.vertices.x + vec2u(lane, lane + 1u) * run, guest.vertices.yy);
    var count = 0u;
    for (var v = own.x; v < own.y; v++) {
        count += u32(trace(contact_block(v)) > 0.0);
    }
    var place = guest.vertices.x + sum_before(count);
    for (var v = own.x; v < select(0u, own.y, count > 0u); v++) {
        if trace(contact_block(v)) > 0.0 {
            touched[place] = v;
            place++;
        }
    }
    storageBarrier();
    return u32(sum_lanes(vec4f(f32(count))).x);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    take_guest(group.x);
    if state.search.phase != SOLVE {
        return;
    }
    let count = list_touched();
    let is_due = state.search.iteration % STIFFNESS_AGE == 1u;
    for (var n = lane; n < LOWER_TILES; n += LANES) {
        let place = lower_tile(n);
        let i = first_tile() + place.x * QUADS + place.y;
        var tile = stiffness_tile(place, is_due) + tiles[i] * f32(!is_due);
        tiles[i] = tile;
        for (var k = 0u; k < count; k++) {
            let v = touched[guest.vertices.x + k];
            tile += guest_rows(v, place.x) * contact_block(v) * transpose(guest_rows(v, place.y));
        }
        store_for_inversion(place, tile, mass_weight_of(guest.groups.x) + inputs.shift, 1e-5);
    }
    storageBarrier();
    invert_hessian();
}
