// The stiffness of a range of cubature points, summed within one workgroup: K = Σₖ wₖ Bₖᵀ Cₖ Bₖ, in tiles of 4 × 4.
//
// The kernel that imports this gives `store_stiffness(row, column, tile)`, which gets the lower triangle.

#import lib/loops
#import lib/tiles
#import solver/affine/points

// The stride at which a basis that changes samples its `count` points at first. A fixed one takes them all: nearly all
// the stiffness of a late principal component can be in a few slivers, which a sample misses.
fn sample_stride(count: u32) -> u32 {
    return select(1u, max(count / (4u * QUADS * STIFFNESS_SAMPLES), 1u), CHANGING);
}

// At the position of the last stresses. Every `stride`th point stands for those after it.
fn assemble_stiffness(stride: u32) {
    let first = (point_range.x + stride - 1u) / stride * stride;

    // C B at each point.
    for (var point = first + lane * stride; point < point_range.y; point += LANES * stride) {
        let t = point_tangent(point, stride);
        for (var quad = 0u; quad < QUADS; quad = rolled(quad + 1u)) {
            let stresses = tangent_stresses(point, quad, t);
            let i = scratch_of(point) + 4u * quad;
            scratch[i] = stresses[0];
            scratch[i + 1u] = stresses[1];
            scratch[i + 2u] = stresses[2];
            scratch[i + 3u] = stresses[3];
        }
    }
    storageBarrier();

    // Each item is a block of rows in one column, on the diagonal of blocks or below it.
    for (var item = lane; item < BLOCK * BLOCKS * (BLOCKS + 1u) / 2u; item += LANES) {
        let place = BLOCK * lower_tile(item / BLOCK) + vec2u(0u, item % BLOCK);
        let end = select(0u, point_range.y, place.y < QUADS);
        var sums: array<mat4x4f, 4>;
        for (var point = first; point < end; point += stride) {
            let i = scratch_of(point) + 4u * place.y;
            let stresses = array(scratch[i], scratch[i + 1u], scratch[i + 2u], scratch[i + 3u]);
            sums[0] += contract_four(point_rows(point, place.x), stresses);
            if BLOCK > 1u {
                sums[1] += contract_four(point_rows(point, place.x + 1u), stresses);
                sums[2] += contract_four(point_rows(point, place.x + 2u), stresses);
                sums[3] += contract_four(point_rows(point, place.x + 3u), stresses);
            }
        }
        for (var row = max(place.x, place.y); row < min(place.x + BLOCK, QUADS); row++) {
            store_stiffness(row, place.y, sums[row - place.x]);
        }
    }
    storageBarrier();
}
