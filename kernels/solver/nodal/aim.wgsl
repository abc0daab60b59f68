// Looks ahead along a new direction, and tests for convergence. One workgroup.

#import solver/nodal/doubt
#import solver/nodal/map
#import solver/nodal/state
#import solver/nodal/turns

// A smooth motion is mostly the guess, and an error that is small beside the step can be large beside its acceleration,
// which would change its period. So for `auto` a step counts as at most so many times its largest correction, and as at
// least this share of itself. The CPU allows more, since its corrections come from one solve with the two levels.
const CORRECTIONS_OF_STEP = 3.0;
const LEAST_SCALE = 0.1;
// A subspace solves the softest motions exactly, so what a solve leaves out is at least so many times stiffer. It
// lacks the buckling of a thin limb, though.
const LEFT_STIFFER = select(1.0, 10.0, SKINNED && !WATCHES_STRAIN);

var<workgroup> is_due: u32;
var<workgroup> given_stiffness: vec2f;

fn begin_step(s: ptr<function, Search>, given: vec2f) {
    begin_search(s);
    if given.y > 0.0 {
        s.last_stiffness = max(given.x, inputs.stiffness);
        s.stiffness = max(given.y, inputs.stiffness);
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    if lane == 0u {
        is_due = u32(has_new_direction());
        given_stiffness = state.given_stiffness;
    }
    if workgroupUniformLoad(&is_due) == 0u {
        return;
    }
    var s = load_search();
    let given = workgroupUniformLoad(&given_stiffness);
    // Only a new step is in this phase.
    if s.phase == AIM {
        begin_step(&s, given);
    }

    // Finish the sums of `measure`. A maximum is kept as the least of its negatives.
    var squares = vec4f(0.0);
    var others = vec4f(0.0);
    for (var i = lane; i < AGGREGATES; i += LANES) {
        let sums = aggregates[i].sums;
        squares += sums[0];
        others = vec4f(others.x + sums[1].x, min(others.y, sums[1].y), 0.0, 0.0);
    }
    let sizes = sqrt(sum_lanes(squares));
    let solved_size = sizes.x;
    let pins_left = sizes.y;
    let step_size = sizes.z;
    let position_size = sizes.w;
    // A solve that stiff contacts have dominated may have left out more motion than it found.
    others.z = -select(0.0, left_to_gain(state.cg) / max(LEFT_STIFFER * state.cg.softest, TINY), state.cg.softest > 0.0 && s.iteration > 0u);
    let largest_size = select(0.0, max(state.largest, solved_size), s.iteration > 0u);
    let found = reduce(others, vec4(false, true, true, false));
    let slope = found.x;
    let reach = -found.y;
    let size = max(solved_size, sqrt(-found.z));

    var outlook = NO_CONTACT;
    if CONTACT {
        find_pairs(&s, reach);
        outlook = look_ahead(&s);
    }

    // The mass norm does not see a light toe or tail that is about to buckle, which decides where a loose body goes.
    // So the correction must also strain no cell by more than the tolerance, if it is like the one before. While it
    // does, contact counts as not settled.
    let strain = state.strain * solved_size / max(s.size, TINY);
    let is_strained = WATCHES_STRAIN && s.iteration > 1u && strain > inputs.tolerance;
    outlook.change = max(outlook.change, select(0.0, SETTLED.y, is_strained && BARRIER));

    // End the step, or put the direction on trial.
    let scale = select(step_size, clamp(CORRECTIONS_OF_STEP * largest_size, LEAST_SCALE * step_size, step_size), SKINNED);
    // The pairs of an extension are no touches, but they too round with positions.
    let rounded_size = position_size + select(0.0, 0.5 * inputs.diagonal, EXTENDED && s.touches == 0u);
    aim(&s, Direction(size, pins_left, slope, scale / doubt_in(s.iteration), rounded_size, 0.0), outlook);
    store_search(s);
    if lane == 0u {
        state.solved_in = state.cg.iteration;
        state.largest = largest_size;
        // In motion nothing is softer than inertia alone. At rest, only the solves so far can tell.
        let last = select(HUGE, state.cg.gained / max(solved_size * solved_size, TINY), s.iteration > 0u);
        let so_far = select(last, min(last, state.cg.softest), s.iteration > 1u);
        state.cg.softest = select(select(0.0, so_far, s.iteration > 0u), inputs.mass_weight * inputs.mass, inputs.mass_weight > 0.0);
    }
}
