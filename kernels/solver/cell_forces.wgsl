// The first half of a sum of forces over all cells: each stores those on its corners. `vertex_forces` adds them up.

#import solver/affine/cell

@records force_cells: CubatureCell;
@records(write) corner_forces: vec3f;

// From the displacement of each corner.
fn gradient_in(cell: CubatureCell, corners: mat4x3f) -> mat3x3f {
    return mat3x3f(corners[1] - corners[0], corners[2] - corners[0], corners[3] - corners[0]) * transpose(cell.gradients);
}

// Stores V P ∇N.
fn store_stress(index: u32, cell: CubatureCell, stress: mat3x3f) {
    let forces = stress * cell.gradients * cell.material.weight;
    set_corner_forces(4u * index, -(forces * vec3f(1.0)));
    set_corner_forces(4u * index + 1u, forces[0]);
    set_corner_forces(4u * index + 2u, forces[1]);
    set_corner_forces(4u * index + 3u, forces[2]);
}
