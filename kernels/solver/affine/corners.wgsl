// The cubature points of a basis that changes, whose rows are how it moves each cell's edges. A method then has to
// write B at the vertices only. See `points` for what it gives.

#import solver/affine/basis
#import solver/affine/cell
#import solver/affine/matrices

@records cubature: CubatureCell;

fn point_material(point: u32) -> Material {
    return cubature(point).material;
}

fn point_rows(point: u32, quad: u32) -> Matrices {
    let corners = cubature(point).corners;
    let first = basis_rows(corners.x, quad);
    var edges = Matrices(basis_rows(corners.y, quad) - first, basis_rows(corners.z, quad) - first, mat3x4f());
    if DIMENSION == 3u {
        edges.z = basis_rows(corners.w, quad) - first;
    }
    return edges;
}

fn to_strain(point: u32, edges: mat3x3f) -> mat3x3f {
    return edges * transpose(cubature(point).gradients);
}

fn from_stress(point: u32, stress: mat3x3f) -> mat3x3f {
    return stress * cubature(point).gradients;
}
