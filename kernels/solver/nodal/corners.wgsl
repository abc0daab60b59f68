// What cells hand to their vertices. The slots of a vertex are side by side, so it sums them in a fixed order.

// A force for each corner of each cell, or in two halves the diagonal and the rest of a symmetric block.
@bind var<storage, read_write> corners: array<vec4f>;

// `forces` are those on the last three corners, which the first balances.
fn store_forces(slots: vec4u, forces: mat3x3f) {
    corners[slots.x] = vec4f(-forces[0] - forces[1] - forces[2], 0.0);
    corners[slots.y] = vec4f(forces[0], 0.0);
    corners[slots.z] = vec4f(forces[1], 0.0);
    if DIMENSION == 3u {
        corners[slots.w] = vec4f(forces[2], 0.0);
    }
}

fn sum_corners(first: u32, end: u32) -> vec3f {
    var sum = vec3f(0.0);
    for (var slot = first; slot < end; slot++) {
        sum += corners[slot].xyz;
    }
    return sum;
}
