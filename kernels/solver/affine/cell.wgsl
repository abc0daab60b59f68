// A cubature point of a basis that changes.

#import physics/laws

struct CubatureCell {
    // Its vertices, and the shape gradients of all but the first.
    corners: vec4u,
    gradients: mat3x3f,
    material: Material,
}
