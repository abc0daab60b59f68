// The cells of a body in full order. Kernels over cells take `ITEMS` for each invocation.

#import physics/laws
#import solver/nodal/state

// For each cell its vertices, their slots in `corners`, its material, and the gradients of its last three shape
// functions, with its damping of stiffness beside those. The fourth corner of a triangle is not used.
@table cell_table;

fn cell_entry(cell: u32, k: u32) -> vec4f {
    return cell_table(6u * cell + k);
}

fn vertices_of(cell: u32) -> vec4u {
    return vec4u(cell_entry(cell, 0u));
}

fn slots_of(cell: u32) -> vec4u {
    return vec4u(cell_entry(cell, 1u));
}

// The cells of this invocation: from `x` up to `y`, every `LANES`th. None unless `wanted`.
fn own_cells(group: u32, wanted: bool) -> vec2u {
    let first = group * LANES * ITEMS;
    return vec2u(first + lane, select(0u, min(first + LANES * ITEMS, counts.points), wanted));
}

// The last three columns less the first.
fn edges(a: vec3f, b: vec3f, c: vec3f, d: vec3f) -> mat3x3f {
    return mat3x3f(b - a, c - a, d - a);
}
