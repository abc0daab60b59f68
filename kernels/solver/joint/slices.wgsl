// Lanes that share the sum for one group of coordinates: lane `l` has a part of that for group `l % QUADS`.

#import lib/workgroup

const SLICES = LANES / QUADS;

// The whole sum, in the first `QUADS` lanes.
fn sum_slices(part: vec4f) -> vec4f {
    lane_values[lane] = part;
    workgroupBarrier();
    var sum = part;
    for (var i = lane + QUADS; i < select(0u, SLICES * QUADS, lane < QUADS); i += QUADS) {
        sum += lane_values[i];
    }
    workgroupBarrier();
    return sum;
}
