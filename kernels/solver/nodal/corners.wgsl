// What cells have handed to their vertices. The slots of a vertex are side by side, so it sums them in a fixed order.

// A force for each corner of each cell, or in two halves the diagonal and the rest of a symmetric block.
@records corners: vec3f;

fn sum_corners(first: u32, end: u32) -> vec3f {
    var sum = vec3f(0.0);
    for (var slot = first; slot < end; slot++) {
        sum += corners(slot);
    }
    return sum;
}
