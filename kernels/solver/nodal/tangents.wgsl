// The tangent of each cell, as `linearize` has stored it.

#import solver/nodal/cells

@table tangents;

struct StoredTangent {
    tangent: Tangent,
    // The shape gradients, in the tangent's right axes.
    shape: mat3x3f,
}

fn stored_tangent(cell: u32) -> StoredTangent {
    let i = 7u * cell;
    let a = tangents(i);
    let b = tangents(i + 1u);
    let c = tangents(i + 2u);
    let u0 = tangents(i + 3u);
    let u1 = tangents(i + 4u);
    let twist = tangents(i + 5u);
    let u = mat3x3f(u0.xyz, u1.xyz, cross(u0.xyz, u1.xyz));
    let scaling = symmetric(vec3f(a.w, b.w, c.w), vec3f(u0.w, u1.w, twist.w));
    let t = Tangent(u, IDENTITY, scaling, twist.xyz, tangents(i + 6u).xyz);
    let shape = mat3x3f(a.xyz, b.xyz, c.xyz);
    return StoredTangent(t, shape);
}

// The forces on a cell's last three corners, when its edges change by `z`.
fn edge_forces(stored: StoredTangent, z: mat3x3f) -> mat3x3f {
    let u = stored.tangent.u;
    return u * apply_in_frame(stored.tangent, transpose(u) * z * transpose(stored.shape)) * stored.shape;
}
