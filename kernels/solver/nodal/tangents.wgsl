// The tangent of each cell, as `linearize` has stored it.

#import solver/nodal/cells

@records tangents: PackedTangent;

struct StoredTangent {
    tangent: Tangent,
    // The shape gradients, in the tangent's right axes.
    shape: mat3x3f,
}

fn stored_tangent(cell: u32) -> StoredTangent {
    let t = tangents(cell);
    let axes = mat3x3f(t.axis_1, t.axis_2, cross(t.axis_1, t.axis_2));
    let scaling = symmetric(vec3f(t.scaling_xx, t.scaling_yy, t.scaling_zz), vec3f(t.scaling_yz, t.scaling_zx, t.scaling_xy));
    return StoredTangent(Tangent(axes, IDENTITY, scaling, t.twist, t.flip), mat3x3f(t.gradient_1, t.gradient_2, t.gradient_3));
}

// The gradient of a node's shape function, in the tangent's right axes.
fn node_gradient(stored: StoredTangent, cell: u32, node: u32) -> vec3f {
    if QUADRATIC {
        return stored.shape * cell_nodes(NODES * cell + node).rates;
    }
    return stored.shape * select(vec3f(vec3u(node) == vec3u(1u, 2u, 3u)), vec3f(-1.0), node == 0u);
}

// The forces on a cell's last three corners, when its edges change by `z`.
fn edge_forces(stored: StoredTangent, z: mat3x3f) -> mat3x3f {
    let u = stored.tangent.u;
    return u * apply_in_frame(stored.tangent, transpose(u) * z * transpose(stored.shape)) * stored.shape;
}
