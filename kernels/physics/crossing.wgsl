// The signed distance between an element of a body's surface and a sharp feature of a collider; see `crossing.rs`.

#import physics/proximity

// The kinds of element. They meet triangles, edges and points.
const VERTEX_ELEMENT = 0u;
const EDGE_ELEMENT = 1u;
const FACET_ELEMENT = 2u;

// Edges within this sine of parallel have no steady nearest points. The elements around them take the load.
const PARALLEL = 0.02;
// A plane's distance is spread over the corners as if it were no more than so many lengths beside the element.
const MOST_BESIDE = 2.0;

struct Separation {
    normal: vec3f,
    apart: f32,
    // The weights of the element's second and third corner. The first has the rest.
    shares: vec2f,
    // Whether the distance is from the plane beyond the two, where neither is.
    is_beside: bool,
}

struct Crossing {
    // The share of the path, and the side that it came from: 1 or −1, or zero if it does not cross.
    time: f32,
    side: f32,
}

// The first corner, and the sides that leave it. A span is that of the element less that of the feature.
fn corner_span(corners: mat3x3f) -> mat3x3f {
    return mat3x3f(corners[0], corners[1] - corners[0], corners[2] - corners[0]);
}

fn is_parallel(kind: u32, span: mat3x3f) -> bool {
    return kind == EDGE_ELEMENT && length(cross(span[1], span[2])) <= PARALLEL * length(span[1]) * length(span[2]);
}

// To the nearest point, with no sign.
fn nearest_separation(kind: u32, span: mat3x3f) -> Separation {
    let is_edge = kind == EDGE_ELEMENT;
    let found = nearest_of(span, is_edge);
    let place = select(-found.weights.zw, found.weights.yy, is_edge);
    return Separation(found.normal, found.apart, place * shares_of_body(kind), false);
}

// From the plane, and positive on this `side` of it.
fn plane_separation(kind: u32, span: mat3x3f, side: f32) -> Separation {
    let place = plane_place(span)[1].yz;
    let normal = side * unit_or(cross(unit_or(span[1], vec3f(0.0)), span[2]), vec3f(0.0));
    let shares = clamp(place, vec2f(-MOST_BESIDE), vec2f(1.0 + MOST_BESIDE)) * shares_of_body(kind);
    return Separation(normal, dot(normal, span[0]), shares, !is_within(place, kind == EDGE_ELEMENT));
}

// Which of a place's two numbers lie along the body's element.
fn shares_of_body(kind: u32) -> vec2f {
    return vec2f(f32(kind != VERTEX_ELEMENT), f32(kind == FACET_ELEMENT));
}

// With a `side` of zero the distance has no sign.
fn separation_of(kind: u32, span: mat3x3f, side: f32) -> Separation {
    if side == 0.0 {
        return nearest_separation(kind, span);
    }
    return plane_separation(kind, span, side);
}

// The cubic with these coefficients, from the constant one up.
fn cubic_at(coefficients: vec4f, time: f32) -> f32 {
    return coefficients.x + time * (coefficients.y + time * (coefficients.z + time * coefficients.w));
}

// The start of the quarter of a bracket in which the cubic stops being positive.
fn quartered(coefficients: vec4f, early: f32, width: f32) -> f32 {
    let half = early + select(0.0, 0.5 * width, cubic_at(coefficients, early + 0.5 * width) > 0.0);
    return half + select(0.0, 0.25 * width, cubic_at(coefficients, half + 0.25 * width) > 0.0);
}

// Where the straight path from `span` by `motion` goes through the feature, or comes within `slack` of doing so.
fn crossing_of(kind: u32, span: mat3x3f, motion: mat3x3f, slack: f32) -> Crossing {
    // The determinant is the height of the element over the feature's plane, times an area.
    let across = cross(span[1], span[2]);
    let turning = cross(span[1], motion[2]) + cross(motion[1], span[2]);
    let twisting = cross(motion[1], motion[2]);
    let side = select(1.0, -1.0, dot(span[0], across) < 0.0);
    let from_start = span[0] * mat3x3f(across, turning, twisting);
    let from_motion = motion[0] * mat3x3f(across, turning, twisting);
    let heights = side * (vec4f(from_start, 0.0) + vec4f(0.0, from_motion));
    if cubic_at(heights, 1.0) > slack * length(across + turning + twisting) {
        return Crossing(1.0, 0.0);
    }

    // Find when the two are in one plane. It is written out, since software adapters count the turns of loops.
    let coarse = quartered(heights, quartered(heights, 0.0, 1.0), 1.0 / 4.0);
    let early = quartered(heights, quartered(heights, coarse, 1.0 / 16.0), 1.0 / 64.0);
    let width = 1.0 / 256.0;
    let drop = max(cubic_at(heights, early) - cubic_at(heights, early + width), TINY);
    let time = early + width * saturate(cubic_at(heights, early) / drop);

    // They cross only if they then meet.
    let meets = nearest_of(span + motion * time, kind == EDGE_ELEMENT).apart <= 2.0 * slack;
    return Crossing(time, select(0.0, side, meets));
}
