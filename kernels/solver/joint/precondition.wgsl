// Preconditions the residual r of each reduced body into z, and sums rᵀz. One workgroup takes each.

#import solver/joint/guests
#import solver/joint/matrix
#import solver/joint/slices
#import solver/nodal/state

@bind var<storage> state: NodalState;
@records(write) preconditioned: vec3f;
// Uᵀ r, with zeros that fill up the last party.
@bind var<storage> loads: array<vec4f>;
// Those of z.
var<workgroup> coordinates: array<vec4f, QUADS>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let guest = guest_of(group.x);
    let row = group.x * QUADS + lane % QUADS;
    var part = vec4f(0.0);
    for (var column = lane / QUADS; column < select(0u, SIDE, lane < SLICES * QUADS); column += SLICES) {
        part += tile_at(row, column) * loads[row / SIDE * SIDE + column];
    }
    let quad_sum = sum_slices(part);
    var gamma = 0.0;
    if lane < QUADS {
        coordinates[lane] = quad_sum;
        gamma = dot(quad_sum, loads[row]);
    }
    workgroupBarrier();

    var shares: array<vec4f, QUADS>;
    for (var quad = 0u; quad < QUADS; quad++) {
        shares[quad] = coordinates[quad];
    }
    let is_running = state.cg.done == 0u;
    let end = select(0u, guest.vertices.y, is_running);
    for (var v = guest.vertices.x + lane; v < end; v += LANES) {
        var z = vec3f(0.0);
        for (var quad = 0u; quad < QUADS; quad++) {
            z += shares[quad] * guest_rows(guest, v, quad);
        }
        set_preconditioned(v, z);
    }
    let all_of = sum_lanes(vec4f(gamma));
    for (var i = guest.groups.x + lane; i < select(0u, guest.groups.y, is_running); i += LANES) {
        aggregates[i].sums[0] = select(vec4f(0.0), all_of, i == guest.groups.x);
    }
}
