// Takes a trial or shortens it. One workgroup.

#import solver/nodal/control

@bind var<storage> cell_sums: array<f32>;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    var s = load_search();
    if s.phase != TRY {
        return;
    }
    var slope = 0.0;
    for (var i = lane; i < AGGREGATES; i += LANES) {
        slope += aggregates[i].sums[0].x;
    }
    var volume = 1.0;
    for (var i = lane; i < CELL_GROUPS; i += LANES) {
        volume = min(volume, cell_sums[i]);
    }
    let found = reduce(vec4f(slope, volume, 0.0, 0.0), vec4(false, true, false, false));
    judge(&s, found.x, found.y);
    store_search(s);
    if lane == 0u {
        state.cg = Cg(u32(s.phase != SOLVE), 0u, 0.0, 0.0, 0.0, 0.0, state.cg.softest);
        state.last_cg = state.cg;
    }
}
