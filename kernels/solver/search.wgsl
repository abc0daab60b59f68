// Newton's method, and its line search, which goes by slopes: single precision cannot see a small
// decrease in a large sum of energies.

#import physics/contact
#import solver/inputs
#import solver/search_state

// What is to be done next: bound a new direction, evaluate a share of it, or find the next direction.
const AIM = 0u;
const TRY = 1u;
const SOLVE = 2u;
const DONE = 3u;

// Friction in the next step goes by the distances in this one, so they must settle to a share of the gap: the
// tolerance, within these bounds.
const SETTLED = vec2f(0.02, 0.1);
const MOST_TRIALS = 20u;
// Past this factor on the stiffness of contact, the body is being crushed.
const MOST_BOOST = 1e6;
// The rounding of a coordinate, as a share of it, with some room.
const ROUNDING = 3e-7;

// Lengths are roots of mean squares over the body's mass.
struct Direction {
    // Without and of the part that moves pins.
    size: f32,
    pins_left: f32,
    slope: f32,
    // Of the step so far, and of the displacement before it.
    step_size: f32,
    position_size: f32,
    // How far the body is from where it rests, for a map whose coordinates do not say.
    travelled: f32,
}

// What a direction would do to the barriers.
struct Outlook {
    // The least share of the gap that it would leave a vertex that is within the gap.
    squeezed: f32,
    // The most that it would change the share of a vertex that is within the gap before or after.
    change: f32,
    // Whether a pair has just got a guard, so that the direction is for an energy that no longer holds.
    outdated: bool,
}

const NO_CONTACT = Outlook(1.0, 0.0, false);

// The weights of the guess. The Δv of a contact, or of a step that did not converge, will not recur.
fn guess_weights(last: Search) -> vec4f {
    return inputs.guess * vec4f(1.0, 1.0, f32(last.least_gap >= 1.0 && last.converged != 0u), 1.0);
}

// The first direction is the guess. A barrier that has stayed wide open gets softer.
fn begin_search(s: ptr<function, Search>) {
    s.last_stiffness = max(s.stiffness, inputs.stiffness);
    s.stiffness = max(s.last_stiffness * select(1.0, stiffening(s.least_gap), s.least_gap > 0.5), inputs.stiffness);
    s.phase = AIM;
    s.iteration = 0u;
    s.cautious = 0u;
    s.failures = 0u;
    s.converged = 0u;
    s.pairs = 0u;
    s.patches = 0u;
    s.reach = -1.0;
    s.least_gap = 1.0;
    s.kept = 1.0;
}

fn is_blocked(s: Search) -> bool {
    return s.kept < 0.0 || (s.converged == 0u && s.pins_left > 10.0 * s.wanted);
}

// For a step that has ended, and is to be solved anew: how it ended no longer counts, and its barrier stays as it is.
fn begin_search_again(s: ptr<function, Search>) {
    let ended = *s;
    begin_search(s);
    s.unconverged -= 1u - ended.converged;
    s.blocked -= u32(is_blocked(ended));
    s.stiffness = ended.stiffness;
    s.last_stiffness = ended.last_stiffness;
}

fn can_stiffen(s: Search) -> bool {
    return BARRIER && s.stiffness < MOST_BOOST * inputs.stiffness;
}

// Ends the search if the direction is small and leaves the barriers open and settled, or else puts it on trial.
// Either way the caller has yet to add `share` of the direction to the step.
fn aim(s: ptr<function, Search>, d: Direction, outlook: Outlook) {
    // Forces on single vertices work with positions, and round with them.
    let placed = select(0.0, inputs.diagonal + d.travelled, s.touches > 0u);
    let noise = ROUNDING * (2.0 * (d.position_size + d.step_size) + placed) + 1e-12 * inputs.diagonal;
    s.pins_left = select(0.0, d.pins_left, d.pins_left > noise);
    s.lifting = u32(s.iteration == 0u || s.pins_left > 0.0 || outlook.outdated);
    s.wanted = inputs.tolerance * d.step_size + noise;
    s.size = d.size;
    // Far from the minimum, vertices that are about to let go hold the others down, and no stiffness would help.
    s.squeezed = select(1.0, outlook.squeezed, s.iteration > 0u && outlook.change < 0.1 + 0.5 * (CLOSED - outlook.squeezed));
    let open = !BARRIER || (outlook.change < clamp(inputs.tolerance, SETTLED.x, SETTLED.y) && (outlook.squeezed >= CLOSED || !can_stiffen(*s)));
    s.converged = u32(s.lifting == 0u && open && is_finite(d.size) && d.size <= s.wanted);
    s.phase = select(TRY, DONE, s.converged != 0u);
    // Rounding can spoil an inverse Hessian. A share of zero then counts as a failure, which has it made anew.
    let useless = outlook.outdated || !is_finite(d.size) || (s.lifting == 0u && d.slope >= 0.0);
    s.share = f32(!select(useless, s.volume < 0.2, s.converged != 0u));
    s.slope = d.slope;
    s.non_finite |= u32(!is_finite(d.size) && s.failures >= 2u);
    s.short = vec2f(0.0, d.slope);
    s.long = vec2f(1.0, 0.0);
    s.trials = 0u;
}

// Past a contact the slope rises steeply and straight, so two points there tell where it is zero.
fn next_share(s: Search) -> f32 {
    let width = s.long.x - s.short.x;
    let past = 1.0 - s.long.y * (s.beyond.x - s.long.x) / max((s.beyond.y - s.long.y) * width, TINY);
    var part = clamp(s.short.y / min(s.short.y - s.long.y, -TINY), 0.25, 0.75);
    if s.beyond.y > s.long.y && past > 0.0 {
        part = clamp(past, 0.02, 0.98);
    }
    return select(s.short.x + select(0.5, part, s.long.y > 0.0) * width, 0.0, s.trials >= MOST_TRIALS);
}

// Judges a trial by the slope there and its least volume. It is taken if the phase is no longer `TRY`.
// A share below one must end near the minimum: stopping short of a contact would leave it out of the next Hessian too.
fn judge(s: ptr<function, Search>, slope: f32, volume: f32) {
    let valid = is_finite(slope) && volume > 0.0;
    let checked = s.lifting == 0u && s.share > 0.0;
    let closed = max(s.squeezed, s.least_gap);
    s.trials++;
    if select(s.share > 0.0, checked && slope > -0.5 * s.slope, valid) {
        s.beyond = s.long;
        s.long = vec2f(s.share, select(0.0, slope, valid));
        s.share = next_share(*s);
    } else if checked && slope < 0.7 * s.slope && s.long.y > 0.0 && s.trials < MOST_TRIALS / 2u {
        s.short = vec2f(s.share, slope);
        s.share = next_share(*s);
    } else if valid && s.share == 1.0 && closed < CLOSED && can_stiffen(*s) {
        // The barrier is still closed near the minimum. The same trial is evaluated again.
        s.stiffness *= stiffening(closed);
        s.squeezed = 1.0;
        s.lifting = 1u;
    } else {
        s.volume = volume;
        s.failures = select(0u, s.failures + 1u, s.share == 0.0 && s.lifting == 0u);
        s.cautious = u32(s.lifting == 0u && s.share < 0.5);
        s.non_finite |= u32(!valid);
        s.phase = select(SOLVE, DONE, !valid || s.failures > 2u || s.iteration >= counts.iterations);
        s.iteration += u32(s.phase == SOLVE);
    }
}

fn end_search(s: ptr<function, Search>) {
    s.iterations += s.iteration;
    s.unconverged += 1u - s.converged;
    s.blocked += u32(is_blocked(*s));
}

// `kept` is below zero if no share would do.
fn kept_share(s: Search) -> f32 {
    return select(s.kept, 1.0, s.kept < 0.0);
}
