// Reads B, which a method has written at the vertices in use.

#import lib/algebra

// Bᵀ for each vertex and group of coordinates: a column for each axis.
@records basis: mat3x4f;
// Each vertex's X − X̄, if the body is `FLOATING`.
@records arms: vec3f;

fn basis_rows(vertex: u32, quad: u32) -> mat3x4f {
    let rows = basis(vertex * QUADS + quad);
    return mat3x4f(rows[0], rows[1], select(vec4f(0.0), rows[2], DIMENSION == 3u));
}

// The displacement in the world of a vertex that B q moves by `local`.
fn in_world(vertex: u32, local: vec3f, rotation: vec4f, shift: vec3f) -> vec3f {
    if !FLOATING {
        return local;
    }
    return shift + local + turn_change(rotation) * (arms(vertex) + local);
}
