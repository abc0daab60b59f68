// What never changes in a moving subspace.

#import solver/moving/floating

// For each vertex its X − X̄ with its mass, or 0 if it is not free; then for each group of F its three rows.
@table fixed;

fn arm_and_mass(vertex: u32) -> vec4f {
    return fixed(vertex * (3u * FIXED_QUADS + 1u));
}

fn fixed_rows(vertex: u32, quad: u32) -> mat3x4f {
    let i = vertex * (3u * FIXED_QUADS + 1u) + 1u + 3u * quad;
    return mat3x4f(fixed(i), fixed(i + 1u), fixed(i + 2u));
}
