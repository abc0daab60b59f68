// Contact of the elements that are within reach of a part's features, for one workgroup; see `patch.rs`.
// A scene whose vertices are enough has `no_patches` in its place.
//
// The kernel that imports this gives what `cull` asks for.

#import lib/loops
#import solver/patch_search

// Lists the element and part of each patch by rising element, and returns how many there are, with room or without.
fn compact_patches(limit: f32) -> u32 {
    let run = rows_of(ELEMENTS);
    let end = min((lane + 1u) * run, ELEMENTS) * PART_QUADS;
    var count = 0u;
    for (var i = lane * run * PART_QUADS; i < end; i++) {
        count += dot(vec4u(element_clearances(i) <= vec4f(limit)), vec4u(1u));
    }
    var place = sum_before(count);
    let last_place = min(place + count, PATCH_ROOM);
    for (var i = lane * run * PART_QUADS; place < last_place && i < end; i++) {
        var near = dot(vec4u(element_clearances(i) <= vec4f(limit)), vec4u(1u, 2u, 4u, 8u));
        for (; near != 0u && place < last_place; near &= near - 1u) {
            patches[place].head = PatchHead(i / PART_QUADS, 4u * (i % PART_QUADS) + firstTrailingBit(near), 0u, UNSEARCHED, -1.0, 0u);
            place++;
        }
    }
    storageBarrier();
    return u32(sum_lanes(vec4f(f32(count))).x);
}

// Lists the patches anew, for elements that move by up to `limit`.
fn find_patches(s: ptr<function, Search>, limit: f32) {
    let count = compact_patches(limit);
    s.patches = min(count, PATCH_ROOM);
    s.overflow = max(s.overflow, select(0u, count, count > PATCH_ROOM));
    for (var i = lane; i < s.patches; i += LANES) {
        let head = patches[i].head;
        let part = parts[head.part];
        let vertices = elements(head.element).vertices;
        for (var corner = 0u; corner < 3u; corner = rolled(corner + 1u)) {
            let last = corner_starts(vertices[corner]).position;
            let start = vertex_start(vertices[corner], last) - last - carry(part, last);
            patches[i].starts[corner] = start * turn_matrix(part.rotation);
        }
    }
}

// Notes how far the step and the direction move the corners of a patch.
fn follow_corners(i: u32) {
    let head = patches[i].head;
    let vertices = elements(head.element).vertices;
    let to_part_axes = transpose(part_axes(parts[head.part]));
    for (var corner = 0u; corner < 3u; corner = rolled(corner + 1u)) {
        let motions = to_part_axes * vertex_motions(vertices[corner]);
        patches[i].paths[corner] = patches[i].starts[corner] + motions[0];
        patches[i].headings[corner] = motions[1];
    }
}

// The rounds that the search of each patch may take, so that a lane's take `SEARCH_ROUNDS` in all.
fn rounds_for(s: Search) -> u32 {
    return SEARCH_ROUNDS / max(rows_of(s.patches), 1u);
}

// Takes in the features that the direction comes upon, and finds what it would do to the barriers of the patches.
fn look_at_patches(s: ptr<function, Search>) -> Outlook {
    var least = vec3f(1.0);
    var most_rounds = 0u;
    for (var i = lane; i < s.patches; i += LANES) {
        follow_corners(i);
        let passage = passage_of_patch(i);
        let now = as_matrix(patches[i].paths);
        let heading = as_matrix(patches[i].headings);

        // A direction can be far longer than any share of it that will be taken. It is then not the last.
        let foresight = min(LONGEST_EDGE / max(farthest(heading), TINY), 1.0);
        least.y = min(least.y, -f32(foresight < 1.0));
        let found = search_patch(i, passage, now, heading * foresight, s.last_stiffness, rounds_for(*s));
        most_rounds = max(most_rounds, found.rounds);
        least.z = min(least.z, f32(!found.is_outdated));

        let slot_count = patches[i].head.slots;
        for (var place = 0u; place < slot_count; place++) {
            let slot = patches[i].slots[place];
            let separation = separation_along(passage, carried_span(passage, slot.feature), now, slot.side);
            let change = dot(separation.normal, heading * corner_weights(separation.shares));
            least = min(least, vec3f(barrier_prospect(separation.apart, change), 1.0));
        }
    }
    let found = reduce(vec4f(least, -f32(most_rounds)), vec4(true));
    s.search_loops = rows_of(s.patches) * u32(-found.w) * (ROUND_VISITS + 2u);
    s.unsearched |= u32(u32(-found.w) > rounds_for(*s));
    return Outlook(found.x, -found.y, found.z == 0.0);
}

// For this lane's patches, after the step plus `share` of the direction: the least distance as a share of the gap,
// and the share of that way which stays clear, or −1 if its start does not.
fn patch_clearance(s: Search, count: u32, share: f32) -> vec2f {
    var least = vec2f(1.0);
    for (var i = lane; i < count; i += LANES) {
        follow_corners(i);
        let passage = passage_of_patch(i);
        let start = as_matrix(patches[i].starts);
        let end = as_matrix(patches[i].paths) + as_matrix(patches[i].headings) * share;
        let sweep = sweep_of(passage, end, inputs.gap);
        var left = passage.tree;
        for (var round = 0u; round < rounds_for(s) && left.x < left.y; round++) {
            let feature = next_feature(&left, sweep);
            if feature == NO_FEATURE {
                continue;
            }
            let span = carried_span(passage, feature);
            let at_end = approach_along(passage, span, end).separation.apart;
            let at_start = approach_along(passage, span, start);
            let apart = at_start.separation.apart;
            let nearest = Nearest(vec4f(0.0), at_start.separation.normal, apart + passage.radius);
            let floor = passage.radius + min(0.999 * apart, CLOSED * inputs.gap);
            let free = safe_advance(span + corner_span(start), corner_span(end - start), passage.kind == EDGE_ELEMENT, nearest, floor);
            if at_end < inputs.gap {
                least = min(least, vec2f(at_end / inputs.gap, select(-1.0, free, at_start.crossing.side == 0.0 && apart > 0.0)));
            }
        }
    }
    return least;
}
