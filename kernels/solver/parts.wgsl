// The parts of the colliders, at the end of the step.

#import physics/shape

struct Part {
    position: vec3f,
    friction: f32,
    rotation: vec4f,
    // Its rotation and translation over the step.
    turned: vec4f,
    moved: vec3f,
    // How far the solid reaches around its features, and where its three trees of them begin and end; see `outline`.
    feature_radius: f32,
    roots: vec4u,
    shape: Shape,
}

@bind var<uniform> parts: array<Part, PARTS>;

const PART_QUADS = (PARTS + 3u) / 4u;
// For each touchable vertex, `clearances` has its position and index, then its clearance from each part.
const CLEARANCE_STRIDE = PART_QUADS + 1u;

// Whether vertices meet the part's own triangles, in place of its signed distance.
fn has_triangles(part: Part) -> bool {
    return FEATURES && part.roots.x < part.roots.y;
}

// How far the part would carry a point that stuck to it.
fn carry(part: Part, point: vec3f) -> vec3f {
    return part.moved + turn_change(part.turned) * (point - part.position + part.moved);
}

fn to_part(part: Part, point: vec3f) -> vec3f {
    return (point - part.position) * turn_matrix(part.rotation);
}
