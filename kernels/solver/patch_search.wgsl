// Keeps the slots of a patch filled with the features that act on its element.

#import solver/passage
#import solver/patch_passage

// A feature takes the slot of another only if its distance is below this share of that one's.
const DISPLACING = 0.25;
// A search looks so many gaps around an element, so that small moves after it need none.
const SEARCH_GAPS = 2.0;

// The paths at which a patch is searched. What acts at the first has friction. At the last, which is only foreseen,
// nothing is done that would change the energy where the search stands.
const AT_START = 0u;
const AT_PRESENT = 1u;
const FORESEEN = 2u;

struct PatchSearch {
    // Whether the energy has changed where the search stands.
    is_outdated: bool,
    // One more than it was allowed if it did not end.
    rounds: u32,
}

// The longest of the corners' ways.
fn farthest(path: mat3x3f) -> f32 {
    return sqrt(max(max(dot(path[0], path[0]), dot(path[1], path[1])), dot(path[2], path[2])));
}

// Guards a feature that the `path` has come to cross. Releases one that is not crossed, but whose plane blocks the
// element beside it, or has it on the wrong side. Returns its distance there, and 1 if that at `now` has changed.
fn review_guard(i: u32, place: u32, passage: Passage, now: mat3x3f, path: mat3x3f, moment: u32) -> vec2f {
    let span = carried_span(passage, patches[i].slots[place].feature);
    let last_side = patches[i].slots[place].side;
    let flags = patches[i].head.flags;
    let ahead = approach_along(passage, span, path);
    var guarded = plane_separation(passage.kind, span + corner_span(path), last_side);
    guarded.apart -= passage.radius;

    let is_beside = guarded.is_beside && guarded.apart < inputs.gap && (flags & (1u << place)) == 0u;
    // The penalty acts only on the wrong side, so there that says nothing.
    let is_false = is_beside || (BARRIER && guarded.apart < 0.5 * CLOSED * inputs.gap);
    let releases = last_side != 0.0 && is_false && ahead.crossing.side == 0.0 && moment != FORESEEN;
    let side = select(select(last_side, 0.0, releases), ahead.crossing.side, last_side == 0.0);
    let is_kept = side == last_side;
    if is_kept && side != 0.0 {
        return vec2f(guarded.apart, 0.0);
    }

    // A driver compiles a function anew for each call, so both uses of the nearest point share one. `select` takes no
    // matrices.
    let measured_at = path * f32(is_kept) + now * f32(!is_kept);
    let unguarded = nearest_separation(passage.kind, span + corner_span(measured_at)).apart - passage.radius;
    if is_kept {
        return vec2f(unguarded, 0.0);
    }

    let without_guard = min(unguarded, inputs.gap);
    let with_guard = min(plane_separation(passage.kind, span + corner_span(now), side + last_side).apart - passage.radius, inputs.gap);
    let is_outdating = abs(with_guard - without_guard) > LEAST_GAP * inputs.gap;
    if is_outdating && moment == FORESEEN {
        return vec2f(guarded.apart, 0.0);
    }
    patches[i].slots[place].side = side;
    patches[i].head.flags = flags | (u32(releases) << place);
    return vec2f(ahead.separation.apart, f32(is_outdating));
}

// Puts a feature in a slot, with friction as it stood at the start of the step. `sides` are its guards then and now.
fn fill_slot(i: u32, place: u32, passage: Passage, feature: u32, sides: vec2f, stiffness: f32) {
    let before = separation_along(passage, carried_span(passage, feature), mat3x3f(), sides.x);
    let force = lagged_force(before.apart, stiffness);
    patches[i].slots[place] = PatchSlot(before.normal, force, before.shares, feature, sides.y);
    patches[i].head.flags &= ~(1u << place);
}

// Takes in the features that act on the element at the path `now`, and those that will when it has gone on by `ahead`.
fn search_patch(i: u32, passage: Passage, now: mat3x3f, ahead: mat3x3f, stiffness: f32, most_rounds: u32) -> PatchSearch {
    var result = PatchSearch(false, 0u);
    var count = patches[i].head.slots;
    var searched = as_matrix(patches[i].searched);
    var leeway = patches[i].head.leeway;
    let is_new = (patches[i].head.flags & UNSEARCHED) != 0u;
    for (var moment = select(AT_PRESENT, AT_START, is_new); moment <= FORESEEN; moment++) {
        let path = now * f32(moment != AT_START) + ahead * f32(moment == FORESEEN);

        // Review the guards, and find how near a feature must be to take each slot.
        var bars = vec4f(inputs.gap);
        var listed = vec4u(NO_FEATURE);
        for (var place = 0u; place < count; place++) {
            let reviewed = review_guard(i, place, passage, now, path, moment);
            let is_place = vec4u(place) == vec4u(0u, 1u, 2u, 3u);
            bars = select(bars, vec4f(select(min(DISPLACING * reviewed.x, inputs.gap), -HUGE, moment == FORESEEN)), is_place);
            listed = select(listed, vec4u(patches[i].slots[place].feature), is_place);
            result.is_outdated = result.is_outdated || reviewed.y > 0.0;
        }
        if farthest(path - searched) < leeway {
            continue;
        }

        // Of the features that the path crosses, the first is sure to be in the way. It comes again in the last round,
        // and cannot be refused.
        var nearest_left_out = SEARCH_GAPS * inputs.gap;
        let sweep = sweep_of(passage, path, nearest_left_out);
        var left = passage.tree;
        var first_crossed = NO_FEATURE;
        var first_time = HUGE;
        for (; (left.x < left.y || first_crossed != NO_FEATURE) && result.rounds <= most_rounds; result.rounds++) {
            let is_last = left.x >= left.y;
            let feature = select(next_feature(&left, sweep), first_crossed, is_last);
            first_crossed = select(first_crossed, NO_FEATURE, is_last);
            if feature == NO_FEATURE {
                continue;
            }
            let span = carried_span(passage, feature);
            let found = approach_along(passage, span, path);
            let side = found.crossing.side;
            if side != 0.0 && !is_last && found.crossing.time < first_time {
                first_crossed = feature;
                first_time = found.crossing.time;
            }
            if any(listed == vec4u(feature)) {
                continue;
            }

            // It takes a slot that is free, or else the one that is easiest to take. 
            let highest = max(max(bars.x, bars.y), max(bars.z, bars.w));
            let easiest = firstTrailingBit(dot(vec4u(bars == vec4f(highest)), vec4u(1u, 2u, 4u, 8u)) | 8u);
            let is_free = count < SLOTS_OF_PATCH;
            let place = select(easiest, count, is_free);
            let is_wanted = (is_last && moment != FORESEEN) || (found.separation.apart < highest && (is_free || side == 0.0));
            if !is_wanted || (moment == FORESEEN && separation_along(passage, span, now, side).apart < inputs.gap) {
                nearest_left_out = min(nearest_left_out, found.separation.apart);
                continue;
            }
            fill_slot(i, place, passage, feature, vec2f(side * f32(moment == AT_START), side), stiffness);
            result.is_outdated = result.is_outdated || moment == AT_PRESENT;
            nearest_left_out = select(nearest_left_out, 0.0, place < count);
            let is_place = vec4u(place) == vec4u(0u, 1u, 2u, 3u);
            bars = select(bars, vec4f(found.separation.apart), is_place);
            listed = select(listed, vec4u(feature), is_place);
            count = max(count, place + 1u);
        }
        searched = path;
        leeway = nearest_left_out - select(DISPLACING, 1.0, count < SLOTS_OF_PATCH) * inputs.gap;
    }
    patches[i].searched = array(searched[0], searched[1], searched[2]);
    patches[i].head.leeway = leeway;
    patches[i].head.slots = count;
    patches[i].head.flags &= ~UNSEARCHED;
    return result;
}
