// The reduced bodies among those that meet, `GUESTS` of them. Their vertices are unknowns like any others, but their
// preconditioner is U (Uᵀ H U)⁻¹ Uᵀ, so that every direction lies in the span of their bases U. Each `PARTY` of them
// shares one such inverse, which then knows their contact with each other.

#import solver/joint/parties

// Two entries for each of these bodies. Then each of their vertices has 1 + its place among the `OUTER`
// ones, or 0; and for each group of coordinates three rows of U in the world's axes.
@table bases;

struct Guest {
    // The first of each, and the end.
    vertices: vec2u,
    cells: vec2u,
    groups: vec2u,
    // Where its vertices begin in `bases`.
    first: u32,
}

// One that only fills up the last party has nothing.
fn guest_of(index: u32) -> Guest {
    let a = vec4u(bases(2u * index)) * u32(index < GUESTS);
    let b = vec4u(bases(2u * index + 1u)) * u32(index < GUESTS);
    return Guest(a.xy, a.zw, b.xy, 256u * b.z + b.w);
}

fn guest_place(guest: Guest, vertex: u32) -> u32 {
    return guest.first + (vertex - guest.vertices.x) * (3u * QUADS + 1u);
}

fn outer_place(guest: Guest, vertex: u32) -> u32 {
    return u32(bases(guest_place(guest, vertex)).x);
}

fn guest_rows(guest: Guest, vertex: u32, quad: u32) -> mat3x4f {
    let i = guest_place(guest, vertex) + 1u + 3u * quad;
    return mat3x4f(bases(i), bases(i + 1u), bases(i + 2u));
}
