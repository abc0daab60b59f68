// Does for each reduced body what `cg_precondition` does for an aggregate. One workgroup takes each.

#import solver/joint/guests
#import solver/joint/matrix
#import solver/joint/slices
#import solver/nodal/residuals

@bind var<storage, read_write> state: NodalState;
// Uᵀ r, with zeros that fill up the last party.
@bind var<storage> loads: array<vec4f>;
// Those of z.
var<workgroup> coordinates: array<vec4f, QUADS>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let guest = guest_of(group.x);
    let row = group.x * QUADS + lane % QUADS;
    var own = vec4f(0.0);
    for (var column = lane / QUADS; column < select(0u, SIDE, lane < SLICES * QUADS); column += SLICES) {
        own += tile_at(row, column) * loads[row / SIDE * SIDE + column];
    }
    own = sum_slices(own);
    var sums = vec2f(0.0);
    if lane < QUADS {
        coordinates[lane] = own;
        sums.x = dot(own, loads[row]);
    }
    workgroupBarrier();

    var shares: array<vec4f, QUADS>;
    for (var quad = 0u; quad < QUADS; quad++) {
        shares[quad] = coordinates[quad];
    }
    let mass_weight = mass_weight_of(guest.groups.x) + inputs.shift;
    let end = select(0u, guest.vertices.y, state.cg.done == 0u);
    for (var v = guest.vertices.x + lane; v < end; v += LANES) {
        var z = vec3f(0.0);
        for (var quad = 0u; quad < QUADS; quad++) {
            z += shares[quad] * guest_rows(guest, v, quad);
        }
        let touched = block_inverses(v).touched;
        set_preconditioned(v, Preconditioned(z, touched));
        sums.y += dot(z, touch_block(v, touched > 0.0) * z + guest_facts(guest, v).x * mass_weight * z);
    }
    let all_of = sum_lanes(sums.xyxy);
    for (var i = guest.groups.x + lane; i < guest.groups.y; i += LANES) {
        aggregates[i].sums[0] = select(vec4f(0.0), all_of, i == guest.groups.x);
    }
    if lane == 0u && group.x == 0u {
        state.last_cg = state.cg;
    }
}
