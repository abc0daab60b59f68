// One turn of the large shape, for as many unknowns as one workgroup can invert the Hessian of.
//
// Contact takes many iterations that each cost little, and elasticity few that each need the grid. So a turn takes the
// grid's forces at one step, the anchor, and minimises contact and pulls exactly with a quadratic model of all else.
// The solve ends when that leaves the anchor by less than the tolerance.

#import lib/loops
#import physics/laws
#import solver/affine/large/sums
#import solver/affine/newton

@records partial_stiffness: mat4x4f;

// The share of its way that is left of a probe which inverted a cell.
const RETREAT = 0.3;
// A turn that moves by more than this share of the one before shows that the stiffness is out of date.
const SLOW = 0.3;
// From this turn on, a sample of the points will not do for the stiffness.
const LATE_TURN = 4u;
// Below this J, a step that the grid has not seen might invert a cell.
const FRAGILE = 0.2;
// An update may leave the model this share of its stiffness along a move.
const LEAST_SOFTENING = 0.1;

var<private> memory: Memory;
// The gradient of the whole energy at the anchor.
var<private> anchor_gradient: vec4f;

// Only the grid can renew it.
fn renew_stiffness(is_first: bool) {
}

// (K + mass_weight M) v
fn times_model(vector: vec4f) -> vec4f {
    return times_matrices(vector, vec2f(1.0, inputs.mass_weight));
}

fn evaluate(s: ptr<function, Search>) -> Trial {
    let step = coordinates.step + s.share * coordinates.direction;
    let smooth_gradient = memory.smooth_gradient + times_model(step - memory.anchor);
    publish(coordinates.position + step, vec4f(0.0));
    let touch_stiffness = list_touches(s);
    let trial = finish_trial(smooth_gradient + sum_slices(pull_touches(s.touches)), 1.0, touch_stiffness);
    anchor_gradient = select(anchor_gradient, trial_gradient, s.iteration == 0u);
    return trial;
}

fn sum_stiffness() {
    for (var item = lane; item < LOWER_TILES; item += LANES) {
        var tile = mat4x4f();
        for (var group = 0u; group < GROUPS; group = rolled(group + 1u)) {
            tile += partial_stiffness(group * LOWER_TILES + item);
        }
        let place = lower_tile(item);
        tiles[STIFFNESS][place.x * QUADS + place.y] = tile;
    }
    storageBarrier();
}

// The BFGS update, after which the model foresees the `found` change of the gradient in place of the `foreseen` one.
// `curvatures` are their products with the move.
fn update_stiffness(found: vec4f, foreseen: vec4f, curvatures: vec2f) {
    publish(found * inverseSqrt(curvatures.x), foreseen * inverseSqrt(curvatures.y));
    for (var item = lane; item < LOWER_TILES; item += LANES) {
        let place = lower_tile(item);
        let gained = outer_tile(published[0][place.x], published[0][place.y]);
        let lost = outer_tile(published[1][place.x], published[1][place.y]);
        tiles[STIFFNESS][place.x * QUADS + place.y] += gained - lost;
    }
    storageBarrier();
}

struct Verdict {
    // The share of the way to the probe that is to be probed next; 1 if the probe has become the anchor.
    share: f32,
    // The least J at the probe.
    volume: f32,
}

// Takes the grid's forces. The probe becomes the anchor, unless a cell inverts there or the energy rises steeply.
fn judge_probe(errand: Errand) -> Verdict {
    let elastic = sum_forces();
    let gradient = elastic.force + times_mass(inputs.mass_weight * memory.probe - coordinates.load);
    let moved = memory.probe - memory.anchor;
    let found = gradient - memory.smooth_gradient;
    let foreseen = times_model(moved * f32(errand.has_anchor));
    let parts = vec4f(dot(moved, found), dot(moved, foreseen), elastic.volume, dot(gradient, vec4f(1.0)));
    let sums = reduce(parts, vec4(false, false, true, false));
    let found_curvature = sums.x;
    let foreseen_curvature = sums.y;
    let volume = sums.z;
    if volume <= 0.0 || !is_finite(sums.w) {
        return Verdict(RETREAT, volume);
    }

    // The model's slope is zero at the probe, so the true one is what the model has missed.
    let end_slope = found_curvature - foreseen_curvature;
    if errand.slope < 0.0 && errand.is_shortened == 0u && end_slope > -0.5 * errand.slope {
        return Verdict(clamp(errand.slope / (errand.slope - end_slope), 0.1, 0.7), volume);
    }

    if errand.request != FORCES {
        sum_stiffness();
    } else if foreseen_curvature > TINY && found_curvature > LEAST_SOFTENING * foreseen_curvature {
        update_stiffness(found, foreseen, vec2f(found_curvature, foreseen_curvature));
    }
    memory.anchor = memory.probe;
    memory.smooth_gradient = gradient;
    return Verdict(1.0, volume);
}

// Searches from the anchor, with the pairs and the barrier of the turns before.
fn search_from_anchor(s: ptr<function, Search>, upkeep: ptr<function, Upkeep>, travelled: f32) {
    coordinates.step = memory.anchor;
    coordinates.direction = vec4f(0.0);
    s.iterations += s.iteration;
    s.iteration = 0u;
    s.phase = AIM;
    s.failures = 0u;
    s.cautious = 0u;
    upkeep.debt = 0u;
    minimize(s, upkeep, travelled);
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    let progress = load_progress(index);
    var errand = progress.errand;
    if errand.request == NOTHING {
        return;
    }
    var s = progress.search;
    var upkeep = progress.upkeep;
    if lane < QUADS {
        memory = state.groups[lane].memory;
    }
    upkeep.turn++;
    let fresh_stiffness = select(SAMPLED_STIFFNESS, WHOLE_STIFFNESS, upkeep.turn >= LATE_TURN);

    let verdict = judge_probe(errand);
    var is_converged = false;
    var is_safe = false;
    if verdict.share < 1.0 {
        memory.probe = memory.anchor + verdict.share * (memory.probe - memory.anchor);
        errand.request = fresh_stiffness;
        errand.is_shortened = 1u;
    } else {
        upkeep.made *= u32(errand.request == FORCES);
        search_from_anchor(&s, &upkeep, length(progress.shift));

        // What is left to go shrinks from turn to turn as the distance has. The slope is no guide while pins move.
        let moved = coordinates.step - memory.anchor;
        let held_square = select(0.0, dot(moved, moved), lane >= FREE_QUADS);
        let sums = sum_lanes(vec4f(mean_square(moved), mean_square(coordinates.step), dot(anchor_gradient, moved), held_square));
        let distance = sqrt(sums.x);
        let step_size = sqrt(sums.y);
        let is_lifting = sums.w > 0.0;
        let contraction = distance / max(select(step_size, errand.distance, errand.has_anchor != 0u), TINY);
        let is_sturdy = verdict.volume >= FRAGILE;
        let is_nearly_there = errand.has_anchor != 0u && is_sturdy && contraction * distance <= SLOW * s.wanted;
        is_converged = s.converged != 0u && (distance <= s.wanted || is_nearly_there);
        is_safe = !may_follow(NEO_HOOKEAN) || (is_sturdy && contraction < 1.0) || (is_converged && (is_sturdy || s.iteration > 1u));

        memory.probe = coordinates.step;
        errand.request = select(FORCES, fresh_stiffness, contraction > SLOW);
        errand.has_anchor = 1u;
        errand.is_shortened = 0u;
        errand.distance = distance;
        errand.slope = select(sums.z, 0.0, is_lifting);
    }

    if is_converged || upkeep.turn == costs.turns {
        coordinates.step = select(memory.anchor, coordinates.step, is_safe);
        s.converged = u32(is_converged);
        s.non_finite |= 1u - errand.has_anchor;
        close_solve(&s);
        errand.request = NOTHING;
    }
    if lane < QUADS {
        state.groups[lane].memory = memory;
    }
    store_progress(progress, s, upkeep, errand);
}
