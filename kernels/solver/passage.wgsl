// An element of a body on its way through a step, as one collider part sees it; see `passage.rs`.
//
// A path is how far each of its corners is from where the part would have carried it, in the part's axes.

#import physics/crossing
#import solver/inputs
#import solver/outline

// By vertex.
@records corner_starts: CornerStart;
// For each element, its clearance from each four parts.
@table element_clearances;

// A path that comes within this share of the gap of a feature counts as crossing it.
const SLACK = 0.05;
// A feature whose way out has a lower cosine with the body's inward direction lies within the body, and is let go.
const WITHIN_BODY = -0.5;
// A feature whose way out has a higher cosine with an element's path may lie behind it.
const PASSING = 0.3;
const NO_FEATURE = 0xffffffffu;

struct Passage {
    kind: u32,
    // The features that it may meet, and how far the solid reaches around each.
    tree: vec2u,
    radius: f32,
    // Where the element would be if it stuck to the part, and the path to its inner points.
    carried: mat3x3f,
    inward: mat3x3f,
}

// How an element stands to one feature at the end of a path.
struct Approach {
    crossing: Crossing,
    // `HUGE` apart if the two cannot act on each other.
    separation: Separation,
}

fn inward_normal(facet: mat3x3f) -> vec3f {
    return unit_or(cross(facet[2] - facet[0], facet[1] - facet[0]), vec3f(0.0));
}

// For the element that has these `vertices`.
fn passage_of(part: Part, vertices: vec3u, kind: u32) -> Passage {
    let first = corner_starts(vertices.x);
    let second = corner_starts(vertices.y);
    let third = corner_starts(vertices.z);
    let carried = mat3x3f(carried_in(part, first.position), carried_in(part, second.position), carried_in(part, third.position));
    let to_part_before = turn_matrix(compose(conjugate(part.rotation), part.turned));
    let inward = to_part_before * mat3x3f(first.inward, second.inward, third.inward);
    // An inner point that lies in front of a facet is mirrored; see `behind` in `passage.rs`.
    let normal = inward_normal(carried) * f32(kind == FACET_ELEMENT);
    let mirroring = outer(normal, -2.0 * min(normal * inward, vec3f(0.0)));
    return Passage(kind, tree_of(part, kind), part.feature_radius, carried, inward + mirroring);
}

fn carried_in(part: Part, position: vec3f) -> vec3f {
    return to_part(part, position + carry(part, position));
}

// The span from a feature to the element where it is carried. A path is added to it, and so keeps its digits.
fn carried_span(passage: Passage, feature: u32) -> mat3x3f {
    return corner_span(passage.carried) - feature_branches(feature).span;
}

// From the solid around the feature of a carried `span`.
fn separation_along(passage: Passage, span: mat3x3f, path: mat3x3f, side: f32) -> Separation {
    var separation = separation_of(passage.kind, span + corner_span(path), side);
    separation.apart -= passage.radius;
    return separation;
}

fn crossing_along(passage: Passage, span: mat3x3f, path: mat3x3f) -> Crossing {
    return crossing_of(passage.kind, span + corner_span(passage.inward), corner_span(path - passage.inward), SLACK * inputs.gap);
}

// Whether the feature at this `separation` lies beneath the element, at the end of its `path`; see `passage.rs`.
fn has_within_body(passage: Passage, separation: Separation, path: mat3x3f) -> bool {
    let of_facet = inward_normal(passage.carried + path);
    let of_edge = passage.inward * saturate(corner_weights(separation.shares));
    let is_facet = passage.kind == FACET_ELEMENT;
    let is_agreed = passage.kind == EDGE_ELEMENT && all(separation.normal * passage.inward < vec3f(0.0));
    let inward = unit_or(select(of_edge, of_facet, is_facet), vec3f(0.0));
    return (is_facet || is_agreed) && dot(separation.normal, inward) < WITHIN_BODY;
}

fn approach_along(passage: Passage, span: mat3x3f, path: mat3x3f) -> Approach {
    let crossing = crossing_along(passage, span, path);
    var separation = separation_along(passage, span, path, crossing.side);

    // A feature that the element has gone past would push it further on, and keep it from coming back.
    let way = (path - passage.inward) * corner_weights(separation.shares);
    let is_passed = crossing.side == 0.0 && dot(separation.normal, way) > max(separation.apart + passage.radius, PASSING * length(way));
    if has_within_body(passage, separation, path) || is_passed || is_parallel(passage.kind, span) {
        separation.apart = HUGE;
        return Approach(Crossing(1.0, 0.0), separation);
    }
    return Approach(crossing, separation);
}

// Bounds on what an element comes near on a path.
struct Sweep {
    low: vec3f,
    high: vec3f,
    // Two directions across the element, along which that is thinner than its box, and its range along each.
    axes: mat2x3f,
    least: vec2f,
    most: vec2f,
}

fn sweep_of(passage: Passage, path: mat3x3f, reach: f32) -> Sweep {
    let inner = passage.carried + passage.inward;
    let end = passage.carried + path;
    let margin = passage.radius + reach;
    let low = min(min(min(inner[0], inner[1]), inner[2]), min(min(end[0], end[1]), end[2]));
    let high = max(max(max(inner[0], inner[1]), inner[2]), max(max(end[0], end[1]), end[2]));

    let along = unit_or(end[1] - end[0], vec3f(0.0));
    let beside = unit_or(cross(along, inner[0] - end[0]), vec3f(0.0));
    let across = select(beside, end[2] - end[0], passage.kind == FACET_ELEMENT);
    let axes = mat2x3f(beside, unit_or(cross(along, across), vec3f(0.0)));
    let inners = transpose(axes) * inner;
    let ends = transpose(axes) * end;
    let least = min(min(min(inners[0], inners[1]), inners[2]), min(min(ends[0], ends[1]), ends[2]));
    let most = max(max(max(inners[0], inners[1]), inners[2]), max(max(ends[0], ends[1]), ends[2]));
    return Sweep(low - margin, high + margin, axes, least - margin, most + margin);
}

fn is_swept(sweep: Sweep, low: vec3f, high: vec3f) -> bool {
    let middle = 0.5 * (low + high) * sweep.axes;
    let half_width = 0.5 * (high - low) * mat2x3f(abs(sweep.axes[0]), abs(sweep.axes[1]));
    let is_in_slabs = all(middle - half_width <= sweep.most) && all(middle + half_width >= sweep.least);
    return is_in_slabs && all(low <= sweep.high) && all(high >= sweep.low);
}

// One round of a search: goes on through the range `left` of a tree, to the next feature that may be swept.
// It gives `NO_FEATURE` if `ROUND_VISITS` nodes had none.
fn next_feature(left: ptr<function, vec2u>, sweep: Sweep) -> u32 {
    var found = NO_FEATURE;
    for (var visits = 0u; visits < ROUND_VISITS && left.x < left.y && found == NO_FEATURE; visits++) {
        let branch = feature_branches(left.x);
        let is_hit = is_swept(sweep, branch.low, branch.high);
        found = select(NO_FEATURE, left.x, is_hit && branch.skip == left.x + 1u);
        left.x = select(branch.skip, left.x + 1u, is_hit);
    }
    return found;
}
