// The elements of a body's surface and the features of the colliders that they meet; see `Outline` and `Features`.

#import solver/parts

struct Element {
    vertices: vec3u,
    kind: u32,
}

// A node of a tree of boxes, in depth-first order. A leaf is one feature, and its `skip` is the next node.
struct FeatureBranch {
    low: vec3f,
    skip: u32,
    high: vec3f,
    // A leaf's `corner_span`.
    span: mat3x3f,
}

// A corner of an element as the step begins: where it is, and the way to its inner point.
struct CornerStart {
    position: vec3f,
    inward: vec3f,
}

@records elements: Element;
@records feature_branches: FeatureBranch;

// The range of `feature_branches` that a `kind` of element meets.
fn tree_of(part: Part, kind: u32) -> vec2u {
    return select(select(part.roots.xy, part.roots.yz, kind == 1u), part.roots.zw, kind == 2u);
}
