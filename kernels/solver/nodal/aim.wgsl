// Looks ahead along a new direction, and tests for convergence. One workgroup.

#import solver/nodal/map
#import solver/nodal/state
#import solver/nodal/turns

var<workgroup> is_due: u32;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    if lane == 0u {
        is_due = u32(has_new_direction());
    }
    if workgroupUniformLoad(&is_due) == 0u {
        return;
    }
    var s = load_search();
    // Only a new step is in this phase.
    if s.phase == AIM {
        begin_search(&s);
    }
    var squares = vec4f(0.0);
    var others = vec4f(0.0);
    for (var i = lane; i < AGGREGATES; i += LANES) {
        let sums = aggregates[i].sums;
        squares += sums[0];
        others = vec4f(others.x + sums[1].x, min(others.y, sums[1].y), 0.0, 0.0);
    }
    let sizes = sqrt(sum_lanes(squares));
    // A solve that stiff contacts have dominated may have left out more motion than it found.
    others.z = -select(0.0, left_to_gain(state.cg) / max(state.cg.softest, TINY), state.cg.softest > 0.0 && s.iteration > 0u);
    let found = reduce(others, vec4(false, true, true, false));
    var outlook = NO_CONTACT;
    if CONTACT {
        find_pairs(&s, -found.y);
        outlook = look_ahead(&s);
    }
    aim(&s, Direction(max(sizes.x, sqrt(-found.z)), sizes.y, found.x, sizes.z, sizes.w, 0.0), outlook);
    store_search(s);
    if lane == 0u {
        state.solved_in = state.cg.iteration;
        // In motion nothing is softer than inertia alone. At rest, only the solves so far can tell.
        let last = select(HUGE, state.cg.gained / max(sizes.x * sizes.x, TINY), s.iteration > 0u);
        let so_far = select(last, min(last, state.cg.softest), s.iteration > 1u);
        state.cg.softest = select(select(0.0, so_far, s.iteration > 0u), inputs.mass_weight * inputs.mass, inputs.mass_weight > 0.0);
    }
}
