// What never changes in a moving subspace.

#import basis/moving/floating

struct RestVertex {
    // X − X̄, and its mass, or 0 if it is not free.
    arm: vec3f,
    mass: f32,
}

@records rest_vertices: RestVertex;
// Fᵀ for each vertex and group of fields.
@records fixed: mat3x4f;

fn fixed_rows(vertex: u32, quad: u32) -> mat3x4f {
    return fixed(vertex * FIXED_QUADS + quad);
}
