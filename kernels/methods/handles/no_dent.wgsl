// The hook `$DENT` of handles alone. A dent comes last, and goes by where all else has put a vertex. `item` is the
// vertex's place in the order of `vertex_at`.

fn dent(item: u32) -> vec3f {
    return vec3f(0.0);
}

// Its part of Bᵀ for one group of coordinates, from the part of all else.
fn dent_rows(item: u32, vertex: u32, quad: u32, undented: mat3x4f) -> mat3x4f {
    return mat3x4f();
}
