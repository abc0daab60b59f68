// Hangs each domain on its warped parent. One workgroup, in which each domain climbs to the root.

#import methods/warp/vertex

@bind var<storage> nodes: array<WarpNode>;
@bind var<storage> state: WarpState;
@bind var<storage, read_write> domains: array<Domain>;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32) {
    let count = arrayLength(&domains);
    for (var d = lane; d < count; d += LANES) {
        let border = domains[d].border;
        var sum = vec3f(0.0);
        for (var i = border.x; i < select(0u, border.y, d > 0u); i++) {
            sum += nodes[domain_vertices(i).vertex].local[0];
        }
        domains[d].offset = select(domains[0].joint[0], sum / f32(border.y - border.x), d > 0u);
    }
    storageBarrier();
    for (var d = lane; d < count; d += LANES) {
        let origin = domains[d].origin;
        var shift = vec3f(0.0);
        var rotation = NO_TURN;
        for (var above = d; above < count; above = select(count, domains[above].parent, above > 0u)) {
            let turn = turn_by(domains[above].joint[1] - domains[domains[above].parent].joint[1] * f32(above > 0u));
            shift = carried(domains[above].offset, turn, origin - domains[above].origin, shift);
            rotation = compose(turn, rotation);
        }
        domains[d].shift = carried(state.shift, state.rotation, origin, shift);
        domains[d].rotation = normalize(compose(state.rotation, rotation));
    }
}
