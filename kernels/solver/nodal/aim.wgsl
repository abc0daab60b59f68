// Looks ahead along a new direction, and tests for convergence. One workgroup.

#import solver/nodal/doubt
#import solver/nodal/map
#import solver/nodal/state
#import solver/nodal/turns

// A smooth motion is mostly the guess, and an error that is small beside the step can be large beside its acceleration,
// which would change its period. So for `auto` a step counts as at most so many times its largest correction, and as at
// least this share of itself.
const CORRECTIONS_OF_STEP = 3.0;
const LEAST_SCALE = 0.1;
// A subspace solves the softest motions exactly, so what a solve leaves out is at least so many times stiffer. It
// lacks the buckling of a thin limb, though.
const LEFT_STIFFER = select(1.0, 10.0, SKINNED && !WATCHES_STRAIN);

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
    others.z = -select(0.0, left_to_gain(state.cg) / max(LEFT_STIFFER * state.cg.softest, TINY), state.cg.softest > 0.0 && s.iteration > 0u);
    let largest_size = select(0.0, max(state.largest, sizes.x), s.iteration > 0u);
    let found = reduce(others, vec4(false, true, true, false));
    var outlook = NO_CONTACT;
    if CONTACT {
        find_pairs(&s, -found.y);
        outlook = look_ahead(&s);
    }

    // The mass norm does not see a light toe or tail that is about to buckle, which decides where a loose body goes.
    // So the correction must also strain no cell by more than the tolerance, if it is like the one before.
    let strain = state.strain * sizes.x / max(s.size, TINY);
    let size = max(sizes.x, sqrt(-found.z));
    let is_strained = WATCHES_STRAIN && s.iteration > 1u && strain > inputs.tolerance;
    outlook.change = max(outlook.change, select(0.0, SETTLED.y, is_strained && BARRIER));
    let step_size = select(sizes.z, clamp(CORRECTIONS_OF_STEP * largest_size, LEAST_SCALE * sizes.z, sizes.z), SKINNED);
    aim(&s, Direction(size, sizes.y, found.x, step_size / doubt_in(s.iteration), sizes.w, 0.0), outlook);
    store_search(s);
    if lane == 0u {
        state.solved_in = state.cg.iteration;
        state.largest = largest_size;
        // In motion nothing is softer than inertia alone. At rest, only the solves so far can tell.
        let last = select(HUGE, state.cg.gained / max(sizes.x * sizes.x, TINY), s.iteration > 0u);
        let so_far = select(last, min(last, state.cg.softest), s.iteration > 1u);
        state.cg.softest = select(select(0.0, so_far, s.iteration > 0u), inputs.mass_weight * inputs.mass, inputs.mass_weight > 0.0);
    }
}
