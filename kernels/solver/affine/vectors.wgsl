// Vectors of coordinates within a workgroup. Lane `a` keeps group `a` of every vector to itself, and publishes it when
// all lanes need the whole vector.

#import lib/loops
#import lib/workgroup
#import solver/affine/state

// This lane's group. It is zero in the lanes past `QUADS`.
var<private> coordinates: Coordinates;

var<workgroup> published: array<array<vec4f, QUADS>, 2>;

fn publish(first: vec4f, second: vec4f) {
    workgroupBarrier();
    if lane < QUADS {
        published[0][lane] = first;
        published[1][lane] = second;
    }
    workgroupBarrier();
}

// A sum over many items is shared out by blocks of groups, and by slices of the items. Four groups a block spare
// software its slow reads of what lanes share. Hardware would rather have more lanes busy. Sums over a block are
// written out, since a loop would count against the loop limit for each item.
const BLOCK = select(4u, 1u, WIDE);
const BLOCKS = (QUADS + BLOCK - 1u) / BLOCK;
const SLICES = LANES / BLOCKS;

fn first_quad_of_lane() -> u32 {
    return BLOCK * (lane % BLOCKS);
}

// The lane's first item. It goes on by `SLICES`, and lanes that are left over begin past every end.
fn slice_of_lane() -> u32 {
    return select(lane / BLOCKS, 0x3fffffffu, lane >= SLICES * BLOCKS);
}

// This lane's group of the total. Each lane gives a column for each group of its block.
fn sum_slices(sums: mat4x4f) -> vec4f {
    var total = vec4f(0.0);
    var left = sums;
    for (var k = 0u; k < min(BLOCK, QUADS); k = rolled(k + 1u)) {
        lane_values[lane] = left[0];
        left = mat4x4f(left[1], left[2], left[3], left[0]);
        workgroupBarrier();
        let end = select(0u, SLICES * BLOCKS, lane < QUADS && lane % BLOCK == k);
        for (var other = lane / BLOCK; other < end; other += BLOCKS) {
            total += lane_values[other];
        }
        workgroupBarrier();
    }
    return total;
}
