// The cells of a body in full order. Kernels over cells take `ITEMS` for each invocation.

#import physics/laws
#import solver/nodal/state

// For each cell its vertices, then their slots in `corners`. The fourth corner of a triangle is not used.
@bind var cell_indices: IndexTable;

// The cells of this invocation: from `x` up to `y`, every `LANES`th. None unless `wanted`.
fn own_cells(group: u32, wanted: bool) -> vec2u {
    let first = group * LANES * ITEMS;
    return vec2u(first + lane, select(0u, min(first + LANES * ITEMS, inputs.points), wanted));
}

// The last three columns less the first.
fn edges(a: vec3f, b: vec3f, c: vec3f, d: vec3f) -> mat3x3f {
    return mat3x3f(b - a, c - a, d - a);
}
