// Finds the pairs that a direction may bring within the gap, and the share of it that is free. That share is sound
// even if the pairs find no room. One invocation per facet, which looks at the facets after it.

#import solver/joint/motion

// A barrier that stays below this share of the gap is stiffened.
const SQUEEZED = 0.1;
// However stiff it is, a step of Newton's method at most doubles its distance. One that grows by this factor is opening.
const OPENING = 1.2;
// Below this share a pair that slides closes as fast as it opens, and so is stiffened anyway in every other iteration.
const JAMMED = 0.02;
// A step has converged only if no distance within the gap would change by more than this share of itself.
const SETTLED_SHARE = 0.05;

// Of the two facets, three each: the vertices, and for each its course and its rest position.
var<private> vertices: array<u32, 6>;
var<private> corner_courses: array<mat4x3f, 6>;
// A bit for each of those that is free.
var<private> free_bits: u32;
// Copies of what every test reads.
var<private> gap: f32;
var<private> sweep: f32;

// See `boxes`.
@records boxes: mat2x3f;

fn take_facet(facet: u32, first: u32) -> u32 {
    let record = facets(facet);
    take_vertex(record.vertices.x, first);
    take_vertex(record.vertices.y, first + 1u);
    take_vertex(record.vertices.z, first + 2u);
    return record.owned;
}

fn take_vertex(vertex: u32, place: u32) {
    let course = course_of(vertex);
    let record = surface_vertices(vertex);
    vertices[place] = vertex;
    corner_courses[place] = mat4x3f(course[0], course[1], course[2], record.rest);
    free_bits = insertBits(free_bits, record.is_free, place, 1u);
}

fn add_pair(pair: u32, list: u32, corners: vec4u, key: vec2u, edges: bool, limit: f32) {
    meetings.pairs[pair].vertices = corners;
    meetings.pairs[pair].key = key;
    meetings.pairs[pair].edges = u32(edges);
    meetings.pairs[pair].limit = limit;
    meetings.pairs[pair].next[0] = atomicExchange(&meetings.heads[corners.x][list], 4u * pair + 1u);
    meetings.pairs[pair].next[1] = atomicExchange(&meetings.heads[corners.y][list], 4u * pair + 2u);
    meetings.pairs[pair].next[2] = atomicExchange(&meetings.heads[corners.z][list], 4u * pair + 3u);
    meetings.pairs[pair].next[3] = atomicExchange(&meetings.heads[corners.w][list], 4u * pair + 4u);
}

// A point and a triangle, or two edges.
struct Primitives {
    vertices: vec4u,
    edges: bool,
    // Whether either can move.
    can_move: bool,
    // Where their corners are at rest and at the start of the step, and the direction.
    rest: mat4x3f,
    start: mat4x3f,
    directions: mat4x3f,
    span: mat3x3f,
    motion: mat3x3f,
    found: Nearest,
}

// Tests 0 to 5 are of each vertex and the other facet, and the rest of an edge of each.
fn primitives_of(test: u32) -> Primitives {
    let edges = test >= 6u;
    let ends = vec2u((test + 3u) / 3u % 3u, test % 3u);
    let places = select(vec4u(test, vec3u(0u, 1u, 2u) + select(0u, 3u, test < 3u)), (ends.xxyy + vec4u(0u, 1u, 0u, 1u)) % 3u + vec4u(0u, 0u, 3u, 3u), edges);
    let corners = vec4u(vertices[places.x], vertices[places.y], vertices[places.z], vertices[places.w]);
    let can_move = any(((vec4u(free_bits) >> places) & vec4u(1u)) != vec4u(0u));
    let a = corner_courses[places.x];
    let b = corner_courses[places.y];
    let c = corner_courses[places.z];
    let d = corner_courses[places.w];
    let start = mat4x3f(a[0], b[0], c[0], d[0]);
    let directions = mat4x3f(a[2], b[2], c[2], d[2]);
    let span = span_of(start, edges) + span_of(mat4x3f(a[1], b[1], c[1], d[1]), edges);
    let motion = span_of(directions, edges) * sweep;
    return Primitives(corners, edges, can_move, mat4x3f(a[3], b[3], c[3], d[3]), start, directions, span, motion, nearest_of(span, edges));
}

// The box that a corner sweeps, less a `common_motion`, which changes no distance.
fn corner_box(course: mat4x3f, common_motion: vec3f) -> mat2x3f {
    let now = course[0] + course[1];
    let next = now + sweep * (course[2] - common_motion);
    let margin = 0.5 * gap + BOX_ROUNDING * max(abs(now), abs(next));
    return mat2x3f(min(now, next) - margin, max(now, next) + margin);
}

// The boxes of a facet's corners or edges, as columns.
struct Boxes {
    low: mat3x3f,
    high: mat3x3f,
}

fn corner_boxes(a: mat4x3f, b: mat4x3f, c: mat4x3f, common_motion: vec3f) -> Boxes {
    let each = array(corner_box(a, common_motion), corner_box(b, common_motion), corner_box(c, common_motion));
    return Boxes(mat3x3f(each[0][0], each[1][0], each[2][0]), mat3x3f(each[0][1], each[1][1], each[2][1]));
}

fn edge_boxes(corners: Boxes) -> Boxes {
    let low = corners.low;
    let high = corners.high;
    return Boxes(
        mat3x3f(min(low[0], low[1]), min(low[1], low[2]), min(low[2], low[0])),
        mat3x3f(max(high[0], high[1]), max(high[1], high[2]), max(high[2], high[0])),
    );
}

// A bit for each of `three` that overlaps the box from `low` to `high`.
fn overlap_bits(three: Boxes, low: vec3f, high: vec3f) -> u32 {
    let first = all(three.low[0] <= high) && all(three.high[0] >= low);
    let second = all(three.low[1] <= high) && all(three.high[1] >= low);
    let third = all(three.low[2] <= high) && all(three.high[2] >= low);
    return u32(first) + 2u * u32(second) + 4u * u32(third);
}

// A bit for each of a facet's `corners` that the `other` facet has too.
fn shared_bits(corners: vec3u, other: vec3u) -> u32 {
    return dot(vec3u((corners == other) | (corners == other.yzx) | (corners == other.zxy)), vec3u(1u, 2u, 4u));
}

// A bit for each test whose primitives share no vertex, and whose boxes overlap. This costs less than one test.
fn likely_tests() -> u32 {
    let common_motion = corner_courses[0][2];
    let ours = corner_boxes(corner_courses[0], corner_courses[1], corner_courses[2], common_motion);
    let theirs = corner_boxes(corner_courses[3], corner_courses[4], corner_courses[5], common_motion);
    let our_edges = edge_boxes(ours);
    let their_edges = edge_boxes(theirs);
    let our_vertices = vec3u(vertices[0], vertices[1], vertices[2]);
    let their_vertices = vec3u(vertices[3], vertices[4], vertices[5]);

    // Points and facets.
    var tests = overlap_bits(ours, min(their_edges.low[0], theirs.low[2]), max(their_edges.high[0], theirs.high[2]));
    tests += 8u * overlap_bits(theirs, min(our_edges.low[0], ours.low[2]), max(our_edges.high[0], ours.high[2]));
    tests &= ~(shared_bits(our_vertices, their_vertices) + 8u * shared_bits(their_vertices, our_vertices));

    // Edges. Each of theirs has a corner and the next.
    for (var edge = 0u; edge < 3u; edge++) {
        let ends = shared_bits(their_vertices, select(vec3u(our_vertices[edge]), vec3u(our_vertices[(edge + 1u) % 3u]), vec3(false, true, true)));
        let joined = ends | (ends >> 1u) | (ends << 2u);
        tests += (overlap_bits(their_edges, our_edges.low[edge], our_edges.high[edge]) & ~joined) << (6u + 3u * edge);
    }
    return tests;
}

// Those of the `tests`, a bit for each, whose primitives may come within the gap. Few do.
fn near_tests(tests: u32) -> u32 {
    var near = 0u;
    for (var left = tests; left != 0u; left &= left - 1u) {
        let p = primitives_of(firstTrailingBit(left));
        let stays_apart = p.found.apart >= gap && safe_advance(p.span, p.motion, p.edges, p.found, gap) >= 1.0;
        near |= u32(p.can_move && !stays_apart) << firstTrailingBit(left);
    }
    return near;
}

// See `Surfaces::friction`.
fn friction_of(corners: vec4u) -> f32 {
    let earlier = min(corners.x, corners.w);
    let later = max(corners.x, corners.w);
    return max(surface_vertices(later).friction, select(0.0, surface_vertices(earlier).friction, earlier >= FIRST_FREE));
}

// Bounds the direction by two primitives that are near, and lists them.
fn examine(p: Primitives, key: vec2u) {
    let found = p.found;
    // Four roundings of a position.
    let rounding = 5e-7 * largest(abs(p.rest[0]) + abs(p.start[0] - p.rest[0]) + abs(p.span[1]) + abs(p.span[2]));
    let share = free_share(p.span, p.motion, p.edges, found, least_distance(found.apart, gap, rounding));
    atomicMin(&encounter.free_share, bitcast<u32>(abs(share)));
    let next = found.apart + dot(found.normal, p.directions * found.weights);
    if min(found.apart, next) < gap && abs(next - found.apart) > SETTLED_SHARE * found.apart + 0.02 * rounding {
        atomicStore(&encounter.unsettled, 1u);
    }
    let may_unjam = state.search.iteration % 2u == 0u;
    if max(found.apart, next) < SQUEEZED * gap && (next < OPENING * found.apart || (found.apart < JAMMED * gap && may_unjam)) {
        atomicStore(&encounter.squeezed, 1u);
    }

    let threshold = threshold_of(span_of(p.rest, p.edges), p.edges);
    let pair = RUBBING_ROOM + atomicAdd(&encounter.barriers, 1u);
    if pair < ROOM {
        add_pair(pair, 0u, p.vertices, key, p.edges, threshold);
    }
    if encounter.lagged == 0u && found.apart < gap {
        // A barrier that was left closed, in a step that did not converge, says nothing about the force.
        let pressed = Nearest(found.weights, found.normal, max(found.apart, 0.5 * SQUEEZED * gap));
        let force = -barrier_of(p.span, pressed, threshold, gap, encounter.boost * inputs.stiffness).values.y;
        let rubbing = atomicAdd(&encounter.rubbing, 1u);
        if rubbing < RUBBING_ROOM {
            let limit = force * friction_of(p.vertices);
            add_pair(rubbing, 1u, p.vertices, key + vec2u(0u, 1u << 31u), p.edges, limit);
            meetings.pairs[rubbing].weights = found.weights;
            meetings.pairs[rubbing].normal = found.normal;
        }
    }
}

fn overlaps(swept: mat2x3f, i: u32) -> bool {
    let other = boxes(i);
    return all(other[0] <= swept[1]) && all(other[1] >= swept[0]);
}

// The next few facets that the traversal has come upon. Lanes gather some before they test any, so as to stay in step.
const BATCH = 16u;
var<private> batch: array<u32, BATCH + LEAF>;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if !has_new_direction() || id.x >= FACETS {
        return;
    }
    let facet = id.x;
    gap = inputs.gap;
    sweep = encounter.sweep;
    let swept = boxes(facet);
    let owned = take_facet(facet, 0u);
    var i = facets(facet).root;
    var left = 0u;
    while i < BRANCHES {
        while i < BRANCHES && left < BATCH {
            let branch = branches(i);
            let is_hit = branch.end > facet + 1u && overlaps(swept, FACETS + i);
            for (var other = max(branch.first, facet + 1u); is_hit && branch.round == 0u && other < branch.end; other++) {
                batch[left] = other;
                left += u32(overlaps(swept, other));
            }
            i = select(branch.skip, i + 1u, is_hit);
        }
        for (; left > 0u; left--) {
            let other = batch[left - 1u];
            let theirs = take_facet(other, 3u);
            let by_edge = ((owned >> 3u) & 1u) + ((owned >> 1u) & 8u) + ((owned << 1u) & 64u);
            let owned_tests = (owned & 7u) + 8u * (theirs & 7u) + 64u * by_edge * (theirs >> 3u);
            for (var tests = near_tests(owned_tests & likely_tests()); tests != 0u; tests &= tests - 1u) {
                examine(primitives_of(firstTrailingBit(tests)), vec2u(16u * facet + firstTrailingBit(tests), other));
            }
        }
    }
    // A driver that ends loops early ends this one too.
    var probe = 0u;
    for (var k = 0u; k < 2u + counts.vertices % 2u; k++) {
        probe += u32(surface_vertices(k).is_free <= 1u);
    }
    if i < BRANCHES || probe < 2u {
        atomicStore(&encounter.unsure, 1u);
    }
}
