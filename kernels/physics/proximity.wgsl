// The distance, the barrier and the safe motion of a point and a triangle, or of two `edges` (Li et al. 2020).
//
// The differences between the points of the two are o + s e₁ + t e₂, over a triangle of (s, t) or over the unit square.
// The matrix [o e₁ e₂] is their span. An edge in 2D is a triangle whose last two corners are one.

#import lib/algebra

const ADVANCES = 12u;

struct Nearest {
    // Σ wᵢ xᵢ is the shortest difference.
    weights: vec4f,
    normal: vec3f,
    apart: f32,
}

fn span_of(x: mat4x3f, edges: bool) -> mat3x3f {
    return mat3x3f(x[0] - select(x[1], x[2], edges), x[1] - select(x[2], x[0], edges), select(x[1], x[2], edges) - x[3]);
}

// The multiple of `along` that is nearest to `v`.
fn share_of(v: vec3f, along: vec3f) -> f32 {
    return dot(v, along) / max(dot(along, along), TINY);
}

// The shortest difference on one side of the range of (s, t), and then s and t.
fn on_side(span: mat3x3f, first: vec2f, along: vec2f) -> mat2x3f {
    let edge = span * vec3f(0.0, along);
    let free = share_of(-(span * vec3f(1.0, first)), edge);
    let place = vec3f(1.0, first + clamp(free, 0.0, 1.0) * along);
    let difference = span * place;
    // A second pass takes out what rounding has left along the side, which would tilt the normal.
    return mat2x3f(difference - select(0.0, share_of(difference, edge), free > 0.0 && free < 1.0) * edge, place);
}

fn nearer(a: mat2x3f, b: mat2x3f, is_valid: bool) -> mat2x3f {
    let takes = is_valid && dot(b[0], b[0]) < dot(a[0], a[0]);
    return mat2x3f(select(a[0], b[0], takes), select(a[1], b[1], takes));
}

// As `on_side`, with no bound on s and t.
fn plane_place(span: mat3x3f) -> mat2x3f {
    // Taking e₁ out first keeps the digits when the two are nearly parallel.
    let across = span[0] - share_of(span[0], span[1]) * span[1];
    let other = span[2] - share_of(span[2], span[1]) * span[1];
    let t = share_of(-across, other);
    let s = share_of(-(span[0] + t * span[2]), span[1]);
    let inside = across + t * other;
    return mat2x3f(inside - (share_of(inside, span[1]) * span[1] + share_of(inside, other) * other), vec3f(1.0, s, t));
}

// Whether (s, t) is within its range, and not on the border.
fn is_within(place: vec2f, edges: bool) -> bool {
    return min(place.x, place.y) > 0.0 && select(place.x + place.y, max(place.x, place.y), edges) < 1.0;
}

fn nearest_of(span: mat3x3f, edges: bool) -> Nearest {
    var best = nearer(on_side(span, vec2f(0.0), vec2f(1.0, 0.0)), on_side(span, vec2f(0.0), vec2f(0.0, 1.0)), true);
    best = nearer(best, on_side(span, vec2f(1.0, 0.0), vec2f(f32(edges) - 1.0, 1.0)), true);
    best = nearer(best, on_side(span, vec2f(0.0, 1.0), vec2f(1.0, 0.0)), edges);

    let inside = plane_place(span);
    best = nearer(best, inside, (DIMENSION == 3u || edges) && is_within(inside[1].yz, edges));

    let p = best[1].yz;
    let weights = select(vec4f(1.0, p.x + p.y - 1.0, -p), vec4f(1.0 - p.x, p.x, p.y - 1.0, -p.y), edges);
    return Nearest(weights, unit_or(best[0], vec3f(0.0)), length(best[0]));
}

fn span_corners(span: mat3x3f, edges: bool) -> mat4x3f {
    return mat4x3f(span[0], span[0] + span[1], span[0] + span[2], span[0] + f32(edges) * (span[1] + span[2]));
}

// A share of `motion` for which the distance is sure to stay above `least`, by the better of two bounds: no point
// closes in faster than the fastest corner, and the two are apart while every corner is beyond the plane across the
// normal. The second holds for any normal, however it was rounded.
fn safe_advance(span: mat3x3f, motion: mat3x3f, edges: bool, found: Nearest, least: f32) -> f32 {
    let m = span_corners(motion, edges);
    let speed = sqrt(max(max(dot(m[0], m[0]), dot(m[1], m[1])), max(max(dot(m[2], m[2]), dot(m[3], m[3])), TINY)));
    let shares = (found.normal * span_corners(span, edges) - least) / max(-(found.normal * m), vec4f(1e-20));
    return clamp(max(min(min(shares.x, shares.y), min(shares.z, shares.w)), (found.apart - least) / speed), 0.0, 2.0);
}

// The same, advanced until it is near `least`. `found` is at the start.
fn free_share(span: mat3x3f, motion: mat3x3f, edges: bool, found: Nearest, least: f32) -> f32 {
    var share = safe_advance(span, motion, edges, found, least);
    for (var k = 1u; k < ADVANCES && share < 1.0; k++) {
        let now = span + motion * share;
        let there = nearest_of(now, edges);
        if there.apart < 1.3 * least {
            break;
        }
        share += safe_advance(now, motion, edges, there, least);
    }
    return min(share, 1.0);
}

// The distance that one direction may leave. It aims well inside the gap, and never nears `rounding`.
fn least_distance(apart: f32, gap: f32, rounding: f32) -> f32 {
    return max(0.25 * min(apart, 1.5 * gap), max(min(0.9 * apart, 4.0 * rounding), min(apart, rounding)));
}

// The ε below which |e₁ × e₂|² mollifies the barrier of two edges, from their span at rest.
fn threshold_of(rest: mat3x3f, edges: bool) -> f32 {
    return select(0.0, 1e-3 * dot(rest[1], rest[1]) * dot(rest[2], rest[2]), edges);
}

struct Barrier {
    gradient: mat4x3f,
    // The energy, and its derivatives by the distance.
    values: vec3f,
}

// m(c) k b(d) with b = −(d − d̂)² ln(d/d̂), and m = (2 − c/ε) c/ε for c = |e₁ × e₂|² below ε.
fn barrier_of(span: mat3x3f, found: Nearest, threshold: f32, gap: f32, stiffness: f32) -> Barrier {
    let x = clamp(found.apart / gap, 1e-6, 1.0);
    let y = 1.0 - x;
    let plain = stiffness * vec3f(-gap * gap * y * y * log(x), gap * y * (2.0 * log(x) - y / x), y / x * (4.0 + y / x) - 2.0 * log(x));
    let across = cross(span[1], span[2]);
    let c = select(1.0, dot(across, across) / max(threshold, TINY), dot(across, across) < threshold);
    let rise = 4.0 * (1.0 - c) * plain.x / max(threshold, TINY) * across;
    let values = (2.0 - c) * c * plain;
    let first = cross(span[2], rise);
    let second = cross(rise, span[1]);
    return Barrier(spread_over(found.weights, values.y * found.normal) + mat4x3f(-first, first, second, -second), values);
}

fn spread_over(weights: vec4f, vector: vec3f) -> mat4x3f {
    return mat4x3f(weights.x * vector, weights.y * vector, weights.z * vector, weights.w * vector);
}
