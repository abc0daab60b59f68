// The cells of a body in full order. Kernels over cells take `ITEMS` for each invocation.

#import lib/workgroup
#import physics/laws
#import solver/nodal/records

// The fourth corner of a triangle is not used.
struct CellCorners {
    vertices: vec4u,
    // Theirs in `corners`.
    slots: vec4u,
}

// If any are `QUADRATIC`, a cell here is one Gauss point, and each has a row of so many nodes.
const NODES = select(6u, 10u, DIMENSION == 3u);
// That of a node which only fills the row of a linear cell.
const NO_SLOT = 0xffffffffu;

struct CellNode {
    // The derivatives of its shape function by the last three barycentric coordinates.
    rates: vec3f,
    vertex: u32,
    slot: u32,
}

struct CellAtRest {
    material: Material,
    // The gradients of its last three barycentric coordinates, and its body's damping of stiffness.
    gradient_1: vec3f,
    damping: f32,
    gradient_2: vec3f,
    gradient_3: vec3f,
}

@records cell_corners: CellCorners;
@records cell_nodes: CellNode;
@records cells_at_rest: CellAtRest;

// The cells of this invocation: from `x` up to `y`, every `LANES`th. None unless `wanted`.
fn cell_run(group: u32, wanted: bool) -> vec2u {
    let first = group * LANES * ITEMS;
    return vec2u(first + lane, select(0u, min(first + LANES * ITEMS, counts.points), wanted));
}

// The last three columns less the first.
fn edges(a: vec3f, b: vec3f, c: vec3f, d: vec3f) -> mat3x3f {
    return mat3x3f(b - a, c - a, d - a);
}
