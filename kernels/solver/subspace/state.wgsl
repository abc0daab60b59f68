// The basis of a subspace.

#import solver/subspace/coordinates

// For each vertex its X − X̄, then for each group of coordinates its three rows of U.
@table basis;
const BASIS_STRIDE = 3u * QUADS + 1u;

fn rest_arm(vertex: u32) -> vec3f {
    return basis(vertex * BASIS_STRIDE).xyz;
}

// Uᵀ for one group of coordinates and one vertex.
fn basis_rows(vertex: u32, quad: u32) -> mat3x4f {
    let i = vertex * BASIS_STRIDE + 1u + 3u * quad;
    return mat3x4f(basis(i), basis(i + 1u), basis(i + 2u));
}

// The displacement in the world of a vertex that U q moves by `local`.
fn in_world(vertex: u32, local: vec3f, rotation: vec4f, shift: vec3f) -> vec3f {
    if !FLOATING {
        return local;
    }
    return shift + local + turn_change(rotation) * (rest_arm(vertex) + local);
}
