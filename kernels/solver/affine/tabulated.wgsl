// The cubature points of a basis that never changes, whose ∂G/∂q is in a table. See `points` for what it gives.

#import physics/laws
#import solver/affine/matrices

@records materials: Material;
// For each point and group of coordinates.
@records shape_gradients: Matrices;

fn point_material(point: u32) -> Material {
    return materials(point);
}

fn point_rows(point: u32, quad: u32) -> Matrices {
    return shape_gradients(point * QUADS + quad);
}

fn to_strain(point: u32, sum: mat3x3f) -> mat3x3f {
    return sum;
}

fn from_stress(point: u32, stress: mat3x3f) -> mat3x3f {
    return stress;
}
