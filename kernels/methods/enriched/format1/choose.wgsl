// Finds each collider's hit and the points nearest to it, and lists the cells whose blended weight is not zero.
// One workgroup.

#import basis/moving/floating
#import lib/workgroup
#import methods/enriched/format1/database
#import solver/affine/cell
#import solver/affine/state
#import solver/parts
#import solver/touchable

// A collider that could dent the body.
struct Denter {
    // The first of its parts, and the end.
    parts: vec2u,
    is_flat: u32,
}

// A cell that may have weight.
struct Candidate {
    cell: CubatureCell,
    // At rest, from the body's.
    centre: vec3f,
}

@records denters: Denter;
@records candidates: Candidate;
// Four an entry: for each entry of the database and each candidate, and last those of `G` alone.
@table stored_weights;
@bind var<storage> displacements: array<vec4f>;
@bind var<storage, read_write> state: AffineState;
@bind var<storage, read_write> floating: Floating;
@records(write) cubature: CubatureCell;

// See `Database::blend`.
const REACH = 1.25;
const SHARPNESS = 2.5;
const TIE = 3e-4;

// The rest position of a surface vertex, and its distance from the parts in `range`.
fn measured(i: u32, range: vec2u) -> vec4f {
    let own = touchable(i);
    let position = own.rest + displacements[own.vertex].xyz;
    var nearest = HUGE;
    for (var part = range.x; part < range.y; part++) {
        nearest = min(nearest, signed_distance(parts[part].shape, to_part(parts[part], position)).w);
    }
    return vec4f(own.rest, nearest);
}

// The hit, with 1 if there is one.
fn find_hit(range: vec2u) -> vec4f {
    let width = database_facts(0u).nearness;
    let count = counts.touchable;
    var nearest = HUGE;
    for (var i = lane; i < count; i += LANES) {
        nearest = min(nearest, measured(i, range).w);
    }
    nearest = reduce(vec4f(nearest), vec4(true)).x;
    var sum = vec4f(0.0);
    for (var i = lane; i < select(0u, count, nearest < width); i += LANES) {
        let own = measured(i, range);
        let weight = max(1.0 - (own.w - nearest) / width, 0.0);
        sum += vec4f(own.xyz, 1.0) * weight * weight;
    }
    sum = sum_lanes(sum);
    return sum / max(sum.w, TINY);
}

fn in_spacings(a: vec3f, b: vec3f) -> f32 {
    let apart = (a - b) / database_facts(0u).spacing;
    return dot(apart, apart);
}

// Gaussian shares, less that of the fifth nearest point. All zero outside the region.
fn blend_at(hit: vec3f) -> Contact {
    var contact = Contact(hit, vec4u(ENTRIES), vec4f(0.0));
    var is_within = false;
    for (var k = 0u; k < 5u; k++) {
        var best = vec2f(HUGE, f32(ENTRIES));
        for (var i = lane; i < ENTRIES; i += LANES) {
            let own = vec2f(in_spacings(database_entries(i).hit, hit) + TIE * f32(i % 16u), f32(i));
            best = select(best, own, own.x < best.x && all(contact.points != vec4u(i)));
        }
        let least = reduce(best.xxxx, vec4(true)).x;
        let point = u32(reduce(vec4f(select(f32(ENTRIES), best.y, best.x == least)), vec4(true)).x);
        let gaussian = select(0.0, exp(-SHARPNESS * min(least, 9.0)), point < ENTRIES);
        let is_own = vec4u(k) == vec4u(0u, 1u, 2u, 3u);
        contact.points = select(contact.points, vec4u(point), is_own);
        contact.shares = select(contact.shares, vec4f(gaussian), is_own) - gaussian * f32(k == 4u);
        is_within = is_within || least < REACH * REACH;
    }
    contact.shares.x += 1e-9;
    contact.shares *= f32(is_within) / dot(contact.shares, vec4f(1.0));
    contact.points %= ENTRIES;
    return contact;
}

fn stored_weight(point: u32, cell: u32) -> f32 {
    let i = point * CELLS + cell;
    return stored_weights(i / 4u)[i % 4u];
}

// Each cell goes by those of the first `count` contacts that are nearest to it.
fn blended_weight(cell: u32, count: u32) -> f32 {
    let centre = candidates(cell).centre;
    var sum = vec2f(0.0);
    for (var slot = 0u; slot < count; slot++) {
        let p = contacts[slot].points;
        let weights = vec4f(stored_weight(p.x, cell), stored_weight(p.y, cell), stored_weight(p.z, cell), stored_weight(p.w, cell));
        let near = 1.0 / (1.0 + in_spacings(contacts[slot].hit, centre));
        sum += vec2f(dot(weights, contacts[slot].shares), 1.0) * (near * near) * (near * near);
    }
    return select(stored_weight(ENTRIES, cell), sum.x / max(sum.y, TINY), count > 0u);
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;

    // Each collider that is near gets a slot.
    var count = 0u;
    for (var denter = 0u; denter < DENTERS; denter++) {
        let hit = find_hit(denters(denter).parts);
        let contact = blend_at(hit.xyz);
        let is_known = hit.w > 0.0 && contact.shares.x > 0.0 && count < SLOTS;
        if lane == 0u && is_known {
            contacts[count] = contact;
        } else if lane == 0u && hit.w > 0.0 && denters(denter).is_flat == 0u {
            floating.strayed = 1u;
        }
        count += u32(is_known);
    }
    if lane >= count && lane < SLOTS {
        contacts[lane] = Contact();
    }
    storageBarrier();

    // Each lane lists the cells with weight in its own run.
    let cells = min(vec2u(lane, lane + 1u) * rows_of(CELLS), vec2u(CELLS));
    var found = 0u;
    for (var cell = cells.x; cell < cells.y; cell++) {
        found += u32(blended_weight(cell, count) > 0.0);
    }
    var slot = sum_before(found);
    for (var cell = cells.x; cell < cells.y; cell++) {
        let weight = blended_weight(cell, count);
        if weight > 0.0 {
            var chosen = candidates(cell).cell;
            chosen.material.weight = weight;
            set_cubature(slot, chosen);
            slot++;
        }
    }
    if lane == LANES - 1u {
        state.progress.points = slot;
    }
}
