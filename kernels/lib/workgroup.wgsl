// Sums over the `LANES` invocations of a workgroup, 8 or a power of four. The order is fixed, and so are the bits.

#import lib/loops

// This invocation's index, which every entry point sets first.
var<private> lane: u32;
var<workgroup> lane_values: array<vec4f, LANES>;

// How many turns of the lanes `count` items take.
fn rows_of(count: u32) -> u32 {
    return (count + LANES - 1u) / LANES;
}

fn joined(a: vec4f, b: vec4f, least: vec4<bool>) -> vec4f {
    return select(a + b, min(a, b), least);
}

fn joined_pair(first: u32, apart: u32, least: vec4<bool>) -> vec4f {
    return joined(lane_values[first], lane_values[first + apart], least);
}

// The sum over all lanes, or the least value in the components where `least` is set.
fn reduce(value: vec4f, least: vec4<bool>) -> vec4f {
    lane_values[lane] = value;
    var own = value;
    for (var width = LANES / select(4u, 8u, LANES == 8u); width > 0u; width = rolled(width / 4u)) {
        workgroupBarrier();
        if lane < width {
            own = joined(joined(own, lane_values[lane + width], least), joined_pair(lane + 2u * width, width, least), least);
            if LANES == 8u {
                own = joined(own, joined(joined_pair(4u, 1u, least), joined_pair(6u, 1u, least), least), least);
            }
            lane_values[lane] = own;
        }
    }
    return workgroupUniformLoad(&lane_values[0]);
}

fn sum_lanes(value: vec4f) -> vec4f {
    return reduce(value, vec4(false));
}

fn sum_columns(matrix: mat4x3f) -> mat4x3f {
    let rows = transpose(matrix);
    return transpose(mat3x4f(sum_lanes(rows[0]), sum_lanes(rows[1]), sum_lanes(rows[2])));
}

// The sum of `count` over the lanes before this one.
fn sum_before(count: u32) -> u32 {
    lane_values[lane].x = f32(count);
    workgroupBarrier();
    var before = 0u;
    for (var other = 0u; other < lane; other++) {
        before += u32(lane_values[other].x);
    }
    workgroupBarrier();
    return before;
}
