// Signed distances of the shapes that colliders are made of, and how far a point may move toward them.
// Bit `kind` of `SHAPES` is set for each kind in the scene; the compiler drops the others.

#import lib/algebra

const PLANE = 0u;
const CAPSULE = 1u;
const CYLINDER = 2u;
const BOX = 3u;
const POLYGON = 4u;
const GRID = 5u;

struct Shape {
    // The radius and half the length, or half the sides, or the first sample of a grid and its spacing.
    size: vec4f,
    // The edges of a polygon, or the samples of a grid along each axis.
    counts: vec3u,
    kind: u32,
    // Where it begins in `shape_data`.
    first: u32,
    // −1 if it is inside out, else 1.
    side: f32,
    // Whether the body meets it only through cushions.
    is_cushioned: u32,
}

// Both ends of each edge of the polygons, and three samples in a row for each sample of the grids.
@table shape_data;

fn is_kind(shape: Shape, kind: u32) -> bool {
    return (SHAPES & (1u << kind)) != 0u && (SHAPES == (1u << kind) || shape.kind == kind);
}

// Each distance below comes as its gradient in `xyz` and its value in `w`.

// From the octant `excess ≤ 0`.
fn from_corner(excess: vec3f) -> vec4f {
    let outside = max(excess, vec3f(0.0));
    let depth = largest(excess);
    let face = select(select(vec3f(0.0, 0.0, 1.0), vec3f(0.0, 1.0, 0.0), excess.y == depth), vec3f(1.0, 0.0, 0.0), excess.x == depth);
    return vec4f(unit_or(outside, face), length(outside) + min(depth, 0.0));
}

fn from_edge(ends: vec4f, p: vec3f) -> vec4f {
    let edge = ends.zw - ends.xy;
    let away = p.xy - ends.xy - edge * saturate(dot(p.xy - ends.xy, edge) / dot(edge, edge));
    return vec4f(unit_or(vec3f(away, 0.0), normalize(vec3f(edge.y, -edge.x, 0.0))), length(away));
}

fn from_polygon(shape: Shape, p: vec3f) -> vec4f {
    var nearest = vec4f(0.0, 1.0, 0.0, HUGE);
    var side = 1.0;
    for (var i = 0u; i < shape.counts.x; i++) {
        let ends = shape_data(shape.first + i);
        let edge = from_edge(ends, p);
        nearest = select(nearest, edge, edge.w < nearest.w);
        // Each edge that a ray along +x crosses changes the side.
        let leftward = (p.x - ends.x) * (ends.w - ends.y) < (p.y - ends.y) * (ends.z - ends.x);
        side = select(side, -side, (ends.y > p.y) != (ends.w > p.y) && leftward == (ends.w > ends.y));
    }
    return side * nearest;
}

// A quadratic B-spline through the samples. Beyond the grid it is a lower bound.
fn from_grid(shape: Shape, p: vec3f) -> vec4f {
    let spacing = shape.size.w;
    let free = (p - shape.size.xyz) / spacing;
    let inside = clamp(free, vec3f(1.0), vec3f(shape.counts) - 2.0);
    let centre = floor(inside + 0.5);
    let t = inside - centre;
    var weights = transpose(mat3x3f(0.5 * (0.5 - t) * (0.5 - t), 0.75 - t * t, 0.5 * (0.5 + t) * (0.5 + t)));
    var slopes = transpose(mat3x3f(t - 0.5, -2.0 * t, t + 0.5));
    var sum = vec4f(0.0);
    for (var n = 0u; n < 9u; n++) {
        let j = n % 3u;
        let k = n / 3u;
        let index = vec3u(centre) + vec3u(0u, j, k) - 1u;
        let row = shape_data(shape.first + index.x + shape.counts.x * (index.y + shape.counts.y * index.z)).xyz;
        let x = dot(row, weights[0]);
        let y = weights[1][j];
        let z = weights[2][k];
        sum += vec4f(dot(row, slopes[0]) * y * z, x * slopes[1][j] * z, x * y * slopes[2][k], x * y * z);
    }
    let beyond = (free - inside) * spacing;
    let far = vec4f(unit_or(beyond, vec3f(0.0, 1.0, 0.0)), length(vec4f(beyond, sum.w)));
    return select(far, vec4f(sum.xyz / spacing, sum.w), all(free == inside));
}

// For the kinds that need no table.
fn from_convex(shape: Shape, p: vec3f) -> vec4f {
    let x_axis = vec3f(1.0, 0.0, 0.0);
    var found = vec4f(0.0, 1.0, 0.0, p.y);
    if is_kind(shape, CAPSULE) {
        let away = vec3f(p.x, p.y - clamp(p.y, -shape.size.y, shape.size.y), p.z);
        found = vec4f(unit_or(away, x_axis), length(away) - shape.size.x);
    }
    if is_kind(shape, CYLINDER) {
        let corner = from_corner(vec3f(length(p.xz) - shape.size.x, abs(p.y) - shape.size.y, -HUGE));
        let normal = unit_or(vec3f(p.x, 0.0, p.z), x_axis) * corner.x + vec3f(0.0, corner.y, 0.0) * signs(p);
        found = vec4f(normal, corner.w);
    }
    if is_kind(shape, BOX) {
        found = from_corner(abs(p) - shape.size.xyz) * vec4f(signs(p), 1.0);
    }
    return found;
}

// Negative inside the solid.
fn signed_distance(shape: Shape, p: vec3f) -> vec4f {
    var found = from_convex(shape, p);
    if is_kind(shape, POLYGON) {
        found = from_polygon(shape, p);
    }
    if is_kind(shape, GRID) {
        found = from_grid(shape, p);
    }
    return shape.side * found;
}

// One stride of conservative advancement from `t`, where the distance is `found`: a convex one lies above its tangent.
fn advance(found: vec4f, t: f32, path: vec3f, nearest: f32) -> f32 {
    let room = max(found.w - nearest, 0.0);
    let approach = -dot(found.xyz, path);
    return select(t + room / max(approach, TINY), 1.0, approach * (1.0 - t) <= room);
}

// Sphere tracing, with strides no shorter than half the spacing: a grid holds no feature thinner than that.
fn march(shape: Shape, p: vec3f, path: vec3f, start: f32, nearest: f32) -> f32 {
    let span = max(length(path), TINY);
    var t = 0.0;
    var apart = start;
    var stride = 0.5 * shape.size.w;
    for (var i = 0u; i < 24u && t < 1.0 && stride > 0.0; i++) {
        let next = t + min(max(apart - nearest, stride), (1.0 - t) * span * 1.001) / span;
        let there = shape.side * from_grid(shape, p + min(next, 1.0) * path).w;
        if there >= nearest - 0.001 * abs(nearest) {
            t = min(next, 1.0);
            apart = there;
        } else {
            stride = (next - t) * span * (apart - nearest) / (apart - there);
        }
    }
    return t;
}

// A fraction `t ≤ 1` such that no point from `p` to `p + t path` is closer than `nearest`. `p` is `start` away.
fn free_fraction(shape: Shape, p: vec3f, path: vec3f, start: f32, nearest: f32) -> f32 {
    var t = 0.0;
    if is_kind(shape, POLYGON) {
        t = 1.0;
        for (var i = 0u; i < shape.counts.x; i++) {
            let ends = shape_data(shape.first + i);
            var own = 0.0;
            for (var n = 0u; n < 6u && own < 1.0; n++) {
                own = advance(from_edge(ends, p + own * path), own, path, nearest);
            }
            t = min(t, own);
        }
    } else if is_kind(shape, GRID) {
        t = march(shape, p, path, start, nearest);
    } else if shape.side < 0.0 {
        // The distance is concave, so it lies above its chord.
        let end = -from_convex(shape, p + path).w;
        t = select((start - nearest) / max(start - end, TINY), 1.0, end >= nearest);
    } else {
        for (var n = 0u; n < 6u && t < 1.0; n++) {
            t = advance(from_convex(shape, p + t * path), t, path, nearest);
        }
    }
    return max(t, 0.0);
}
