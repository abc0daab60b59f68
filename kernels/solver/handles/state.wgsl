// The state of a body on handles, x = U q + F r, and its map from inner coordinates to vertices; see `Rig`.

#import solver/upkeep

// The handles' slots, then two for each of the colliders that the corrections know.
const ALL_SLOTS = SLOTS + 2u * PARTNERS;
const CORRECTED = CODE_QUADS > 0u;

struct Slot {
    // At the start of the step: a displacement, or a quaternion.
    pose: vec4f,
    // The last step's [v, δ, Δv, a]. A rotation's are about the world's axes.
    history: mat4x3f,
    step: vec3f,
    direction: vec3f,
    gradient: vec3f,
    // Of conjugate gradients.
    residual: vec3f,
    search: vec3f,
    // For the position of a collider, how much of its correction is left at its distance.
    strength: f32,
}

struct Inner {
    // The x, y and z of four columns at a time.
    columns: array<mat3x4f, COLUMN_QUADS>,
    codes: array<vec4f, max(CODE_QUADS, 1u)>,
}

struct HandleProgress {
    search: Search,
    upkeep: Upkeep,
    // See `SEARCHING`.
    stage: u32,
    // A bit for each use of a network that has any strength.
    instances: u32,
    // The products of this linear solve, and the energy of its first residual.
    products: u32,
    first_energy: f32,
    // The largest sum of the touches' stiffness that the inverse has learned.
    stiffest: f32,
}

struct HandleState {
    progress: HandleProgress,
    slots: array<Slot, ALL_SLOTS>,
    // After the last step.
    inner: Inner,
}

// For each vertex: for each four columns W, and if there are corrections ∇W along each axis; then for each four codes
// B along each axis.
@table sites;
const COLUMN_STRIDE = select(1u, 1u + DIMENSION, CORRECTED);
const FIELDS = COLUMN_QUADS * COLUMN_STRIDE;
const SITE_STRIDE = FIELDS + CODE_QUADS * DIMENSION + u32(FIELD);

// The inner coordinates at the pose, a change of them, and those after the last step.
var<workgroup> inner: array<Inner, 3>;
const VALUE = 0u;
const CHANGE = 1u;
const LAST = 2u;

// Software reads a copy faster, and reads it at many sites.
var<private> copies: array<Inner, select(3u, 1u, WIDE)>;

// After a barrier.
fn copy_inner(which: u32) {
    for (var quad = 0u; !WIDE && quad < COLUMN_QUADS; quad++) {
        copies[which].columns[quad] = inner[which].columns[quad];
    }
    for (var quad = 0u; !WIDE && quad < CODE_QUADS; quad++) {
        copies[which].codes[quad] = inner[which].codes[quad];
    }
}

fn inner_columns(which: u32, quad: u32) -> mat3x4f {
    if WIDE {
        return inner[which].columns[quad];
    }
    return copies[which].columns[quad];
}

fn inner_codes(which: u32, quad: u32) -> vec4f {
    if WIDE {
        return inner[which].codes[quad];
    }
    return copies[which].codes[quad];
}

// One entry for each axis.
fn site_axes(i: u32) -> mat3x4f {
    var axes = mat3x4f(sites(i), sites(i + 1u), vec4f(0.0));
    if DIMENSION == 3u {
        axes[2] = sites(i + 2u);
    }
    return axes;
}

// F = I + ∇W D
fn site_gradient(vertex: u32, which: u32) -> mat3x3f {
    var f = IDENTITY;
    for (var quad = 0u; CORRECTED && quad < COLUMN_QUADS; quad++) {
        f += transpose(inner_columns(which, quad)) * site_axes(vertex * SITE_STRIDE + quad * COLUMN_STRIDE + 1u);
    }
    return f;
}

// W D + F B c. For a `CHANGE`, that of F is left out, as in the paper's equation 4.
fn site_motion(vertex: u32, which: u32, f: mat3x3f) -> vec3f {
    var linear = vec3f(0.0);
    for (var quad = 0u; quad < COLUMN_QUADS; quad++) {
        linear += sites(vertex * SITE_STRIDE + quad * COLUMN_STRIDE) * inner_columns(which, quad);
    }
    var correction = vec3f(0.0);
    for (var quad = 0u; quad < CODE_QUADS; quad++) {
        correction += inner_codes(which, quad) * site_axes(vertex * SITE_STRIDE + FIELDS + quad * DIMENSION);
    }
    return linear + f * correction;
}

fn site_displacement(vertex: u32, which: u32) -> vec3f {
    return site_motion(vertex, which, site_gradient(vertex, which));
}
