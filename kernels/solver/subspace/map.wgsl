// The map of a subspace within the workgroup that solves it. Lane `a` keeps group `a` of every vector to itself, and
// publishes it when all lanes need the whole vector.

#import lib/workgroup
#import solver/pairs
#import solver/subspace/state

// ∂G/∂q: for each cubature point its material, then for each group of coordinates the nine entries of G.
@table shape_gradients;
const POINT_STRIDE = 9u * QUADS + 1u;

// Zero in the lanes past `QUADS`.
var<private> own: Coordinates;
// c − X̄; R is `frame`.
var<private> frame_shift: vec3f;
var<private> points: u32;
var<workgroup> published: array<array<vec4f, QUADS>, 3>;
const POSITION = 2u;

// Four 3 × 3 matrices, one for each coordinate of a group. `x` has their first columns, an axis in each of its own.
struct Matrices {
    x: mat3x4f,
    y: mat3x4f,
    z: mat3x4f,
}

// Σ qₐ Bₐ
fn combine(b: Matrices, q: vec4f) -> mat3x3f {
    return mat3x3f(q * b.x, q * b.y, q * b.z);
}

// Bₐ : P for each a.
fn contract(b: Matrices, p: mat3x3f) -> vec4f {
    return b.x * p[0] + b.y * p[1] + b.z * p[2];
}

fn three_gradients(i: u32) -> mat3x4f {
    return mat3x4f(shape_gradients(i), shape_gradients(i + 1u), shape_gradients(i + 2u));
}

fn shape_of(point: u32, quad: u32) -> Matrices {
    let i = point * POINT_STRIDE + 1u + 9u * quad;
    return Matrices(three_gradients(i), three_gradients(i + 3u), three_gradients(i + 6u));
}

// Four groups at a time spare software its slow reads of what lanes share. Hardware would rather have more lanes busy.
const BLOCK = select(4u, 1u, WIDE);
const BLOCKS = (QUADS + BLOCK - 1u) / BLOCK;

// For the same reason, software copies the published vectors before it goes over the cubature.
var<private> copies: array<mat2x4f, select(QUADS, 1u, WIDE)>;

fn copy_published() {
    for (var quad = 0u; !WIDE && quad < QUADS; quad++) {
        copies[quad] = mat2x4f(published[0][quad], published[1][quad]);
    }
}

// The displacement gradient at a point, for the copy of each published vector.
fn strains_at(point: u32) -> array<mat3x3f, 2> {
    var g = mat3x3f();
    var other = mat3x3f();
    for (var quad = 0u; quad < QUADS; quad++) {
        let b = shape_of(point, quad);
        var q: mat2x4f;
        if WIDE {
            q = mat2x4f(published[0][quad], published[1][quad]);
        } else {
            q = copies[quad];
        }
        g += combine(b, q[0]);
        other += combine(b, q[1]);
    }
    return array(g, other);
}

fn publish(first: vec4f, second: vec4f) {
    workgroupBarrier();
    if lane < QUADS {
        published[0][lane] = first;
        published[1][lane] = second;
    }
    workgroupBarrier();
}

// The displacement of a vertex at the published vector `slot`.
fn vertex_displacement(vertex: u32, slot: u32) -> vec3f {
    var local = vec3f(0.0);
    for (var quad = 0u; quad < QUADS; quad++) {
        local += published[slot][quad] * basis_rows(vertex, quad);
    }
    return in_world(vertex, local, frame, frame_shift);
}

// Turning a floating frame moves the vertices a little, since the basis does not turn with the deformation.
// So does a new basis.
fn vertex_start(vertex: u32, last: vec3f) -> vec3f {
    if !FLOATING && !MOVING {
        return last;
    }
    return rest_arm(vertex) + vertex_displacement(vertex, POSITION);
}

// By the two published vectors.
fn vertex_motions(vertex: u32) -> mat2x3f {
    var motions = mat2x3f();
    for (var quad = 0u; quad < QUADS; quad++) {
        let rows = basis_rows(vertex, quad);
        motions += mat2x3f(published[0][quad] * rows, published[1][quad] * rows);
    }
    return motions;
}
