// Takes a trial or shortens it, and decides whether the stiffness still serves. One workgroup.

#import solver/nodal/control
#import solver/nodal/state

// See `stress`.
@bind var<storage> cell_sums: array<vec4f>;

// A stiffness serves for so many iterations at most, since a few cells may deform far more than the mean.
const STIFFNESS_AGE = 8u;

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
    let is_least = vec4(true, false, false, true);
    var of_cells = vec4f(1.0, 0.0, 0.0, 0.0);
    for (var i = lane; i < CELL_GROUPS; i += LANES) {
        of_cells = joined(of_cells, cell_sums[i], is_least);
    }
    let found = reduce(of_cells, is_least);
    judge(&s, sum_lanes(vec4f(slope)).x, found.x);
    store_search(s);

    if lane == 0u {
        state.cg = Cg(u32(s.phase != SOLVE), 0u, 0.0, 0.0, 0.0, 0.0, 0.0, state.cg.softest);
        state.last_cg = state.cg;
        state.strain = sqrt(-found.w);
    }
    if lane == 0u && s.phase == SOLVE {
        let drift = state.drift + s.share * sqrt(found.y / max(found.z, TINY));
        // A direction that had to be shortened may have come from a stiffness that no longer holds.
        let was_misled = s.failures > 0u || s.trials > 1u;
        let renews = s.iteration % STIFFNESS_AGE == 1u || was_misled || drift >= MOST_DRIFT;
        state.renews = u32(renews);
        state.drift = select(drift, 0.0, renews);
    }
}
