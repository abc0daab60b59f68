// Does for each reduced body what `cg_precondition` does for an aggregate.

#import solver/joint/guests

@bind var<storage, read_write> state: NodalState;
@bind var<storage, read_write> preconditioned: array<vec4f>;

const SLICES = LANES / QUADS;
// Uᵀ r, and the coordinates of z.
var<workgroup> coordinates: array<array<vec4f, QUADS>, 2>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    take_guest(group.x);
    let end = select(0u, guest.vertices.y, state.cg.done == 0u);
    var sum = vec4f(0.0);
    for (var v = guest.vertices.x + lane / QUADS; v < select(0u, end, lane < SLICES * QUADS); v += SLICES) {
        sum += guest_rows(v, lane % QUADS) * krylov[v].residual;
    }
    lane_values[lane] = sum;
    workgroupBarrier();
    if lane < QUADS {
        for (var i = lane + QUADS; i < SLICES * QUADS; i += QUADS) {
            sum += lane_values[i];
        }
        coordinates[0][lane] = sum;
    }
    workgroupBarrier();
    var sums = vec2f(0.0);
    if lane < QUADS {
        var own = vec4f(0.0);
        for (var j = 0u; j < QUADS; j++) {
            own += tiles[first_tile() + INVERSE + lane * QUADS + j] * coordinates[0][j];
        }
        coordinates[1][lane] = own;
        sums.x = dot(own, sum);
    }
    workgroupBarrier();

    let touches = state.search.touches;
    let mass_weight = mass_weight_of(guest.groups.x) + inputs.shift;
    for (var v = guest.vertices.x + lane; v < end; v += LANES) {
        var z = vec3f(0.0);
        for (var quad = 0u; quad < QUADS; quad++) {
            z += coordinates[1][quad] * guest_rows(v, quad);
        }
        preconditioned[v] = vec4f(z, 0.0);
        sums.y += dot(z, touch_block(v, touches) * z + facts_of(v).x * mass_weight * z);
    }
    let all_of = sum_lanes(sums.xyxy);
    for (var i = guest.groups.x + lane; i < guest.groups.y; i += LANES) {
        aggregates[i].sums[0] = select(vec4f(0.0), all_of, i == guest.groups.x);
    }
    if lane == 0u && group.x == 0u {
        state.last_cg = state.cg;
    }
}
