// Finds the pairs within reach, guards them, and bounds a step so that no vertex crosses a collider.
//
// The kernel that imports this gives `vertex_start(vertex, last)`, where its map puts a vertex that ended the last step
// at `last`, and `vertex_motions(vertex)`, how far the step and the direction move it in the map's axes.

#import solver/pairs
#import $PATCHES

@table clearances;

// Lists the vertex and part of each pair by rising vertex, and returns how many there are, with room or without.
fn compact(limit: f32) -> u32 {
    let run = rows_of(counts.touchable);
    let end = min((lane + 1u) * run, counts.touchable) * PART_QUADS;
    var count = 0u;
    for (var i = lane * run * PART_QUADS; i < end; i++) {
        let near = clearances(i + i / PART_QUADS + 1u) <= vec4f(limit);
        count += dot(vec4u(near), vec4u(1u));
    }
    var slot = sum_before(count);
    let last_slot = min(slot + count, counts.candidates);
    for (var i = lane * run * PART_QUADS; slot < last_slot && i < end; i++) {
        var near = dot(vec4u(clearances(i + i / PART_QUADS + 1u) <= vec4f(limit)), vec4u(1u, 2u, 4u, 8u));
        for (; near != 0u && slot < last_slot; near &= near - 1u) {
            pairs[slot].vertex = i / PART_QUADS;
            pairs[slot].part = 4u * (i % PART_QUADS) + firstTrailingBit(near);
            slot++;
        }
    }
    storageBarrier();
    return u32(sum_lanes(vec4f(f32(count))).x);
}

// Fills in a pair that `compact` has listed.
fn make_pair(i: u32, stiffness: f32) {
    let last = clearances(pairs[i].vertex * CLEARANCE_STRIDE);
    let index = pairs[i].part;
    let part = parts[index];
    let moved = carry(part, last.xyz);
    let carried = to_part(part, last.xyz + moved);
    let start = (vertex_start(u32(last.w), last.xyz) - last.xyz - moved) * turn_matrix(part.rotation);
    let found = signed_distance(part.shape, carried);
    let force = lagged_force(found.w, stiffness);
    let none = vec3f(0.0);
    let model = PairModel(none, force, none);
    let limit = friction_between(part, u32(last.w)) * force;
    pairs[i] = Pair(carried, u32(last.w), start, index, found.xyz, limit, vec4f(none, HUGE), none, none, model, model);
}

// Sets the guard if the vertex has gone so far along `path` that its way out now leads elsewhere. Returns its
// distance as `signed_distance` does.
fn guard_pair(i: u32, shape: Shape, path: vec3f) -> vec4f {
    let carried = pairs[i].carried;
    let guard = pairs[i].guard;
    var found = guarded_distance(shape, carried, guard, path);
    if SHAPES != 1u << PLANE {
        let before = signed_distance(shape, carried).w;
        let could_cross = guard.w == HUGE && before > 0.0 && length(path) > before;
        let t = free_fraction(shape, carried, path * f32(could_cross), before, 0.0);
        let met = signed_distance(shape, carried + 0.999 * t * path);
        if could_cross && t < 1.0 && dot(met.xyz, found.xyz) < 0.3 {
            pairs[i].guard = vec4f(met.xyz, met.w - 0.999 * t * dot(met.xyz, path));
            found = vec4f(met.xyz, met.w + (1.0 - 0.999 * t) * dot(met.xyz, path));
        }
    }
    return found;
}

// Finds the pairs anew if they are not complete for vertices that move by `needed`.
fn find_pairs(s: ptr<function, Search>, needed: f32) {
    let grown = needed > s.reach;
    if grown {
        s.reach = 1.5 * needed + inputs.gap;
        let count = compact(min(s.reach + inputs.gap, 0.5 * HUGE));
        s.pairs = min(count, counts.candidates);
        s.overflow = max(s.overflow, select(0u, count, count > counts.candidates));
        find_patches(s, min(s.reach + inputs.gap, 0.25 * HUGE));
    }
    for (var i = lane; i < select(0u, s.pairs, grown); i += LANES) {
        make_pair(i, s.last_stiffness);
    }
}

// Guards the pairs, and finds what the direction would do to the barriers. The first direction is the guess, which no
// guard can outdate, so those go by where it ends: a body may be running ahead of a fast collider.
fn look_ahead(s: ptr<function, Search>) -> Outlook {
    var least = vec3f(1.0);
    for (var i = lane; i < s.pairs; i += LANES) {
        let part = parts[pairs[i].part];
        let motions = transpose(part_axes(part)) * vertex_motions(pairs[i].vertex);
        pairs[i].motion = motions[0];
        pairs[i].heading = motions[1];
        let guard = pairs[i].guard.w;
        let found = guard_pair(i, part.shape, pairs[i].start + motions * vec2f(1.0, f32(s.iteration == 0u)));
        let prospect = barrier_prospect(found.w, dot(found.xyz, motions[1]));
        least = min(least, vec3f(prospect, f32(pairs[i].guard.w == guard)));
    }
    let found = reduce(least.xyzz, vec4(true));
    let of_patches = look_at_patches(s);
    let is_outdated = (found.z == 0.0 || of_patches.outdated) && s.iteration > 0u;
    return Outlook(min(found.x, of_patches.squeezed), max(-found.y, of_patches.change), is_outdated);
}

// Sets `kept` for the step plus `share` of the direction, if that ends inside a collider.
fn keep_clear(s: ptr<function, Search>, share: f32) {
    let doubtful = BARRIER && (s.converged == 0u || s.least_gap <= LEAST_GAP);
    var least = patch_clearance(*s, select(0u, s.patches, doubtful), share);
    for (var i = lane; i < select(0u, s.pairs, doubtful); i += LANES) {
        let part = parts[pairs[i].part];
        let motion = transpose(part_axes(part)) * vertex_motions(pairs[i].vertex) * vec2f(1.0, share);
        let end = guard_pair(i, part.shape, pairs[i].start + motion).w;
        let start = guarded_distance(part.shape, pairs[i].carried, pairs[i].guard, pairs[i].start).w;
        let t = free_fraction(part.shape, pairs[i].carried + pairs[i].start, motion, start, min(0.999 * start, CLOSED * inputs.gap));
        least = min(least, vec2f(end / inputs.gap, select(-1.0, t, start > 0.0)));
    }
    let found = reduce(least.xyxy, vec4(true));
    s.kept = select(found.y, 1.0, found.x > LEAST_GAP);
}
