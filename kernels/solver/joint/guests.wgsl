// The reduced bodies among those that meet. Their vertices are unknowns like any others, but their preconditioner is
// U (Uᵀ H U)⁻¹ Uᵀ, so that every direction lies in the span of their basis U. One workgroup takes each.

#import lib/table
#import lib/workgroup
#import solver/inversion
#import solver/nodal/krylov

// As in `meetings`.
@bind var joint: Table;
// For each vertex of these bodies and each group of coordinates, three rows of U in the world's axes.
@bind var bases: Table;

struct Guest {
    // The first of each, and the end.
    vertices: vec2u,
    cells: vec2u,
    groups: vec2u,
    // Its first vertex in `bases`.
    first: u32,
}

var<private> guest: Guest;
var<private> guest_index: u32;

fn take_guest(index: u32) {
    let a = vec4u(textureLoad(joint, at(AT_GUESTS + 2u * index)));
    let b = vec4u(textureLoad(joint, at(AT_GUESTS + 2u * index + 1u)));
    guest = Guest(a.xy, a.zw, b.xy, b.z);
    guest_index = index;
}

fn first_tile() -> u32 {
    return 3u * TILES * guest_index;
}

fn guest_rows(vertex: u32, quad: u32) -> mat3x4f {
    let i = 3u * ((vertex - guest.vertices.x + guest.first) * QUADS + quad);
    return mat3x4f(textureLoad(bases, at(i)), textureLoad(bases, at(i + 1u)), textureLoad(bases, at(i + 2u)));
}

// Its mass, its friction and its slot in `corners`.
fn facts_of(vertex: u32) -> vec4f {
    return textureLoad(joint, at(2u * vertex + 1u));
}
